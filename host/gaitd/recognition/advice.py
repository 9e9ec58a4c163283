"""What would make someone easier to recognise."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np

from gaitd.learn.odds import Odds
from gaitd.parallel import in_parallel
from gaitd.recognition.decisions import PooledEvidence
from gaitd.recognition.gallery import Gallery
from gaitd.sensors.base import Passage, Sensor
from gaitd.store import Entry

_ENOUGH_SHARE = 0.9  # of what a live enrolment asks for
_MOST_NAMES = 8


def advise(
    sensor: Sensor,
    entries: Sequence[Entry],
    gallery: Gallery,
    examples: Mapping[str, Sequence[Passage]],
    rates_hz: Mapping[str, float] | None = None,
) -> list[str]:
    """Sentences about the people in `examples`, which holds a few passages of each. `rates_hz` has their lowest."""
    short, one_day, alike = [], [], set()
    passing_for = in_parallel(partial(_passes_for, gallery), list(examples.values()))
    for person, others in zip(examples, passing_for, strict=True):
        own = [entry for entry in entries if entry.person == person]
        if (walking_s := sum(entry.walking_s for entry in own)) < _ENOUGH_SHARE * sensor.enrol_s:
            short.append(f"{person} ({walking_s:.0f} s)")
        if len({datetime.fromisoformat(entry.added).astimezone().date() for entry in own}) == 1:
            one_day.append(person)
        alike |= {" and ".join(sorted((person, other))) for other in others if other != person}
    slow = [f"{person} ({hz:.0f} Hz)" for person, hz in (rates_hz or {}).items() if hz < sensor.good_rate_hz]
    advice = {
        f"More walking is needed, {sensor.enrol_s:.0f} s in all, from": short,
        "A higher rate tells people apart better. If the device can, record at 50 Hz or more for": slow,
        "Shoes, clothes and fit change from day to day. Add a walk from a second day for": one_day,
        "Easily confused, so enrol more of both, or add a second kind of sensor to the zone": sorted(alike),
    }
    return [f"{words}: {_listed(names)}." for words, names in advice.items() if names]


def _passes_for(gallery: Gallery, passages: Sequence[Passage]) -> list[str]:
    """Those whose name most of these passages would get, were the walker not enrolled."""
    verdicts = [PooledEvidence(gallery).plus(passage).verdict for passage in passages]
    passed = [odds.log_ratios >= odds.threshold(gallery.stranger_rate) for odds in verdicts if isinstance(odds, Odds)]
    return [gallery.subjects[row] for row in np.flatnonzero(np.mean(passed, axis=0) > 0.5)] if passed else []


def _listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f", and {rest} more" if rest > 0 else "")
