"""Which columns of a table hold an accelerometer's x, y and z, from their names."""

import re
from collections import defaultdict

from gaitd.formats.units import split_heading

_WORD = r"(?:.*acc(?:el[a-z]*?)?\d?(?:(?:including|with)gravity)?|a|gf|gforce|beschleunigung)"
_AXES = [  # best first
    re.compile(rf"{_WORD}(?:axis)?([xyz])(?:axis)?|([xyz])(?:axis)?{_WORD}"),
    re.compile(r"(?:axis|raw|adc)?([xyz])(?:axis)?"),
    re.compile(r".*acc.*?([xyz])(?:(?:un)?cal[a-z]*|raw|\d+)?"),
]
_GRAVITY = re.compile(r"(?!.*(?:with|incl|excl|nograv)).*grav(?:ity)?(?:acc[a-z]*?)?(?:axis)?([xyz])")

Triple = list[int]  # the columns of x, y and z


def accelerometers(names: list[str]) -> list[Triple]:
    """With gravity or without, but not gravity alone."""
    stems = ["" if _GRAVITY.fullmatch(stem) else stem for stem in _stems(names)]
    return next((found for pattern in _AXES if (found := _triples(pattern, stems))), [])


def gravity_columns(names: list[str]) -> list[Triple]:
    return _triples(_GRAVITY, _stems(names))


def _stems(names: list[str]) -> list[str]:
    return [split_heading(name).stem for name in names]


def _triples(pattern: re.Pattern[str], stems: list[str]) -> list[Triple]:
    """Columns belong together if their names differ only in the axis, or else if there are no others."""
    by_name: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    every: dict[str, list[int]] = defaultdict(list)
    for at, stem in enumerate(stems):
        if match := pattern.fullmatch(stem):
            place = match.start(match.lastindex or 0)
            by_name[stem[:place] + stem[place + 1 :]][stem[place]].append(at)
            every[stem[place]].append(at)
    whole = [axes for axes in by_name.values() if len(axes) == 3] or [every] * (len(every) == 3)
    return [
        [axes[axis][min(copy, len(axes[axis]) - 1)] for axis in "xyz"]
        for axes in whole
        for copy in range(max(map(len, axes.values())))
    ]
