"""From answers to figures and curves. docs/reference/evaluation.md defines each."""

from collections.abc import Sequence

import numpy as np

from gaitd.evaluation import metrics
from gaitd.evaluation.bootstrap import Bootstrap, Figure, share
from gaitd.evaluation.results import Confusion, Curve, ProbeAnswer, Result
from gaitd.evaluation.trials import SOLO, Answer, Trials
from gaitd.learn.odds import Odds
from gaitd.sensors.base import AWAY, TOWARD
from gaitd.signals import Array

FALSE_ALARM_RATES = {"detected_at_1": 0.01, "detected_at_10": 0.1}


def identity_result(name: str, trials: Trials) -> Result:
    result = _score_result(name, trials.subjects, trials.answers)
    result.confusion = confusion(trials.subjects, trials.answers)
    result.answers = [_listed(answer) for answer in trials.answers]
    for condition, answers in _by_condition(trials.answers).items():
        figures = _score_result(name, trials.subjects, answers).figures
        result.conditions[condition] = {key: figures[key] for key in ("rank1", "eer") if key in figures}

    directed = [answer for answer in trials.answers if answer.walk.condition in (TOWARD, AWAY)]
    shares = {
        "walk_found": share([(a.walk.person, bool(a.decision.scores)) for a in trials.answers]),
        "direction": share([(a.walk.person, a.decision.direction == a.walk.condition) for a in directed]),
        "still_ignored": share([(a.walk.person, a.decision.decision == "no_gait") for a in trials.still]),
    }
    for kind, answers in trials.homes.items():
        members = [(a.walk.person, a.decision.person) for a in answers if a.walk.person in a.subjects]
        strangers = [(a.walk.person, a.decision.person) for a in answers if a.walk.person not in a.subjects]
        shares[f"{kind}_named"] = share([(walker, named == walker) for walker, named in members])
        shares[f"{kind}_stranger_named"] = share([(walker, named is not None) for walker, named in strangers])
        if kind != SOLO:
            shares[f"{kind}_misnamed"] = share([(walker, named not in (None, walker)) for walker, named in members])
    result.figures |= {key: figure for key, figure in shares.items() if figure}
    _add_calibration(result, [a for answers in trials.homes.values() for a in answers if a.decision.scores])
    return result


def task_result(name: str, trials: Trials) -> Result:
    def accuracy(answers: Sequence[Answer]) -> dict[str, Figure]:
        figure = share([(answer.walk.person, answer.decision.closest == answer.walk.label) for answer in answers])
        return {"accuracy": figure} if figure else {}

    conditions = {condition: accuracy(answers) for condition, answers in _by_condition(trials.answers).items()}
    result = Result(name, len(trials.subjects), len(trials.answers), accuracy(trials.answers), conditions)
    result.confusion = confusion(trials.subjects, trials.answers)
    result.answers = [_listed(answer) for answer in trials.answers]
    return result


def confusion(subjects: Sequence[str], answers: Sequence[Answer]) -> Confusion:
    place = {subject: index for index, subject in enumerate([*subjects, None])}
    counts = np.zeros((len(subjects), len(place)), int)
    for answer in answers:
        if answer.walk.subject in place:
            counts[place[answer.walk.subject], place[answer.decision.closest]] += 1
    return Confusion(list(subjects), counts.tolist())


def _listed(answer: Answer) -> ProbeAnswer:
    walk, said = answer.walk, answer.decision
    truth = (walk.origin, walk.person, walk.condition, walk.label or None)
    return ProbeAnswer(*truth, said.decision, said.person, said.confidence, said.scores)


def _by_condition(answers: Sequence[Answer]) -> dict[str, list[Answer]]:
    groups: dict[str, list[Answer]] = {}
    for answer in answers:
        groups.setdefault(answer.walk.condition or "(none)", []).append(answer)
    return dict(sorted(groups.items())) if len(groups) > 1 else {}


def _score_result(name: str, subjects: Sequence[str], answers: Sequence[Answer]) -> Result:
    """What the scores alone tell, whatever the threshold."""
    result = Result(name, len(subjects), len(answers))
    scores = np.array([[a.decision.scores.get(subject, metrics.NO_SCORE) for subject in subjects] for a in answers])
    own = np.array([[answer.walk.person == subject for subject in subjects] for answer in answers])
    member, every = own.sum(axis=1) > 0, np.ones(len(answers), bool)
    if not member.any():
        return result
    bootstrap = Bootstrap([answer.walk.person for answer in answers])

    ranks = np.full(len(answers), np.inf)
    ranks[member] = metrics.ranks(scores[member], own[member])
    if len(subjects) > 1:
        result.figures["rank1"] = bootstrap.figure(bootstrap.mean(ranks == 1, member), member)
        result.curves["cmc"] = _curve(np.arange(len(subjects)) + 1, metrics.match_curve(ranks[member], len(subjects)))
    if own.all():
        return result

    thresholds = np.unique(scores[own])
    false_accepts = 1 - bootstrap.share_below(scores, ~own, thresholds)
    false_rejects = bootstrap.share_below(scores, own, thresholds)
    result.figures["eer"] = bootstrap.figure(metrics.equal_error_rate(false_accepts, false_rejects), member)
    result.curves["det"] = _curve(false_accepts[0], false_rejects[0])

    # Without its own person's score, each probe also stands for a stranger's walk.
    best_other = np.where(own, -np.inf, scores).max(axis=1)
    identified = np.where(ranks == 1, scores.max(axis=1), -np.inf)
    thresholds = np.append(thresholds[thresholds > metrics.NO_SCORE], np.inf)
    false_alarms = 1 - bootstrap.share_below(best_other, best_other > -np.inf, thresholds)
    detections = 1 - bootstrap.share_below(identified, member, thresholds)
    result.curves["open_set"] = _curve(false_alarms[0, ::-1], detections[0, ::-1])
    for key, tolerated in FALSE_ALARM_RATES.items():
        rates = metrics.detection_rate(false_alarms, detections, tolerated)
        result.figures[key] = bootstrap.figure(np.where(np.isnan(false_alarms[:, 0]), np.nan, rates), member)

    if any(isinstance(answer.verdict, Odds) for answer in answers):
        log_ratios = np.where(scores > metrics.NO_SCORE, scores, 0.0)  # no score is no evidence either way
        cost = np.zeros(1)
        for genuine, side in ((True, own), (False, ~own)):
            summed = (metrics.log_ratio_cost(log_ratios, genuine) * side).sum(axis=1)
            with np.errstate(invalid="ignore"):
                cost = cost + bootstrap.total(summed) / bootstrap.total(side.sum(axis=1)) / 2
        result.figures["cllr"] = bootstrap.figure(cost, every)
    return result


def _add_calibration(result: Result, answers: Sequence[Answer]) -> None:
    """Members and strangers weigh half each, which is the prior that a confidence assumes."""
    member = np.array([answer.walk.person in answer.subjects for answer in answers])
    if member.all() or not member.any():
        return
    bootstrap = Bootstrap([answer.walk.person for answer in answers])
    confidences = np.array([answer.decision.confidence for answer in answers])
    right = np.array([answer.decision.closest == answer.walk.person for answer in answers])
    bins = metrics.confidence_bins(confidences)
    mass, claimed, achieved = (
        (bootstrap.mean(binned, member) + bootstrap.mean(binned, ~member)) / 2
        for binned in (bins, bins * confidences[:, None], bins * right[:, None])
    )
    result.figures["ece"] = bootstrap.figure(np.abs(claimed - achieved).sum(axis=1), np.ones(len(answers), bool))
    used = mass[0] > 0
    result.curves["reliability"] = _curve(claimed[0, used] / mass[0, used], achieved[0, used] / mass[0, used])


def _curve(x: Array, y: Array) -> Curve:
    return Curve(np.round(x, 6).tolist(), np.round(y, 6).tolist())
