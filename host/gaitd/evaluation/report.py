"""One HTML page that needs nothing else. This module needs matplotlib."""

import os
from collections.abc import Iterator
from html import escape

from gaitd import __version__
from gaitd.evaluation import plots
from gaitd.evaluation.results import Cell, Chart, Estimate, Evaluation, ProbeAnswer, Result, Table
from gaitd.evaluation.tables import in_words, result_tables

_PLOTS = {
    "cmc": (
        plots.match_plot,
        "Cumulative match (CMC)",
        "How often the walker is among the best-scoring people. Higher is better.",
    ),
    "det": (
        plots.error_plot,
        "Detection error trade-off (DET)",
        "One walk against one person, as the threshold moves. The dotted line marks equal error; lower left is better.",
    ),
    "open_set": (
        plots.open_set_plot,
        "Identification against false alarms",
        "Members named rightly, against strangers given any name, with everyone enrolled. Upper left is better.",
    ),
    "reliability": (
        plots.reliability_plot,
        "Calibration",
        "In the homes; members and strangers weigh half each. On the dotted line, confidence means what it says.",
    ),
}
_CONFUSION_NOTE = "Walks by best score, whatever the threshold. Blue is right; darker is a greater share of the row."
_PROBES_NOTE = "With everyone enrolled. The true score is in bold and the best is shaded; a wrong name is in red."
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2329; background: #fff; max-width: 74rem;
  margin: 2.5rem auto; padding: 0 1.25rem }
h1 { font-size: 1.6rem; margin: 0 }
h2 { font-size: 1.1rem; margin: 2.25rem 0 .4rem }
p { margin: .4rem 0; max-width: 52rem; overflow-wrap: anywhere }
.note, .interval, footer { color: #5a6570; font-size: .87rem }
.scroll { overflow-x: auto }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); column-gap: 3rem }
.plots svg { max-width: 100%; height: auto }
.matrices { display: flex; flex-wrap: wrap; column-gap: 3rem }
.matrices section { max-width: 100% }
.matrices .note { max-width: 26rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .25rem 2rem .25rem 0; border-bottom: 1px solid #e8ebee; white-space: nowrap }
th { border-color: #9aa3ab }
.value { display: inline-block; min-width: 4em; text-align: right }
.warning { border-left: 4px solid #b45309; background: #fef3c7; padding: .6rem .9rem; margin: 1rem 0 }
summary { cursor: pointer }
.probes { font-size: .8rem; max-height: 80vh; overflow: auto }
.probes th { position: sticky; top: 0; background: #fff }
.probes th, .probes td { padding: .1rem .45rem }
.probes tr > * { text-align: right }
.probes tr > .text { text-align: left }
.own { font-weight: 700 }
.best { background: #dbe9f6 }
.wrong { color: #b42318 }
footer { margin-top: 3rem }
"""


def report_html(evaluation: Evaluation) -> str:
    title = escape(f"gaitd evaluation: {evaluation.sensor}" + (f", {evaluation.task}" if evaluation.task else ""))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
            f"<title>{title}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{title}</h1><p>{escape(evaluation.protocol)}</p>",
            *(f'<p class="warning">{escape(warning)}</p>' for warning in evaluation.warnings),
            *_sections(evaluation),
            f"<footer>Made by gaitd {__version__}. Each figure is defined in docs/reference/evaluation.md.</footer>",
            "</body></html>\n",
        ]
    )


def _sections(evaluation: Evaluation) -> Iterator[str]:
    overall, *details = result_tables(evaluation)
    yield _table(overall)
    yield '<div class="plots">'
    for key, (plot, title, note) in _PLOTS.items():
        if curves := {result.name: result.curves[key] for result in evaluation.results if key in result.curves}:
            yield _section(title, plot(curves), note)
    yield "</div>"
    yield from map(_table, details)
    yield '<div class="matrices">'
    for result in evaluation.results:
        if result.confusion and result.subjects > 1:
            yield _section(f"Confusion: {result.name}", plots.confusion_plot(result.confusion), _CONFUSION_NOTE)
    yield "</div>"
    for study in evaluation.studies.values():
        for part in study:
            yield _section(part.title, plots.chart_plot(part), part.note) if isinstance(part, Chart) else _table(part)
    yield f'<h2>Every probe</h2><p class="note">{_PROBES_NOTE}</p>'
    yield from map(_probes, evaluation.results)


def _probes(result: Result) -> str:
    """Folded away, with a column for each subject's score, and the files' common folder said once."""
    answers = result.answers
    shared = os.path.commonprefix([answer.file for answer in answers])  # noqa: RUF071 - a stored origin may be no path
    folder = shared[: max(map(shared.rfind, "/\\")) + 1]
    facts = {
        "File": [answer.file.removeprefix(folder) for answer in answers],
        "Person": [answer.person for answer in answers],
        "Condition": [answer.condition for answer in answers],
        "Label": [answer.label or "" for answer in answers],
        "Decision": [answer.decision for answer in answers],
    }
    facts = {heading: column for heading, column in facts.items() if any(column)}
    subjects = sorted({subject for answer in answers for subject in answer.scores})
    head = "".join(f'<th class="text">{heading}</th>' for heading in (*facts, "Named"))
    head += "".join(f"<th>{escape(heading)}</th>" for heading in ("Confidence", *subjects))
    rows = "".join(
        "<tr>" + "".join([*(_td(text, text=True) for text in texts), *_answer_cells(answer, subjects)]) + "</tr>"
        for answer, *texts in zip(answers, *facts.values(), strict=True)
    )
    summary = escape(f"{result.name}: {len(answers)} probes" + (f" in {folder}" if folder else ""))
    table = f'<div class="probes"><table><tr>{head}</tr>{rows}</table></div>'
    return f"<details><summary>{summary}</summary>{table}</details>"


def _answer_cells(answer: ProbeAnswer, subjects: list[str]) -> Iterator[str]:
    truth, scores = answer.label or answer.person, answer.scores
    best = max(scores, key=scores.__getitem__, default=None)
    yield _td(answer.named or "", text=True, wrong=answer.named not in (None, truth))
    yield _td(f"{answer.confidence:.1%}" if scores else "")
    for subject in subjects:
        yield _td(f"{scores[subject]:.2f}" if subject in scores else "", own=subject == truth, best=subject == best)


def _td(content: str, **classes: bool) -> str:
    names = " ".join(name for name, applies in classes.items() if applies)
    return f'<td class="{names}">{escape(content)}</td>' if names else f"<td>{escape(content)}</td>"


def _section(title: str, body: str, note: str) -> str:
    return (
        f'<section><h2>{escape(title)}</h2><div class="scroll">{body}</div><p class="note">{escape(note)}</p></section>'
    )


def _table(table: Table) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in table.headings)
    rows = "".join(f"<tr>{''.join(f'<td>{_cell(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
    return _section(table.title, f"<table><tr>{head}</tr>{rows}</table>", table.note)


def _cell(cell: Cell) -> str:
    if isinstance(cell, Estimate):
        return f'<span class="value">{cell.value}</span> <span class="interval">{cell.interval}</span>'
    return escape(in_words(cell))
