"""Accounts for every example in the manual: a test follows it, its language is checked, or NOT_RUN says why not."""

import importlib
import re
from pathlib import Path

import pytest

from tests.docs.not_run import NOT_RUN
from tests.support.shared import ROOT

CHECKED_EVERYWHERE = ("toml", "json", "yaml")  # by test_pages.py

_followed = set()


def follows(name, *headings):
    """Gives a test's `reader` the examples right under these headings, or on the whole page. It must use them all."""
    _followed.update((name, heading) for heading in headings or [None])
    return pytest.mark.parametrize("reader", [(name, headings)], ids=[Path(name).stem], indirect=True)


def followed():
    """The same under xdist, or when only one file is collected."""
    for path in Path(__file__).parent.glob("test_*.py"):
        importlib.import_module(f"tests.docs.{path.stem}")
    return _followed


def is_excused(example):
    return any(entry.matches(example) for entry in NOT_RUN)


def needs_a_test(example):
    return example.language not in CHECKED_EVERYWHERE and not is_excused(example)


def unaccounted(page):
    sections = followed()
    for example in filter(needs_a_test, page.examples):
        if not sections & {(page.name, None), (page.name, example.heading)}:
            yield (
                f"{example} is run by no test. In tests/docs/, write one with "
                f"@follows({page.name!r}, {example.heading!r}); or, if CI cannot run it, list it in not_run.py"
            )


def stale_entries(entries, pages):
    examples = [example for page in pages for example in page.examples]
    for entry in entries:
        for start in entry.starts:
            if not any(example.page == entry.page and example.text.startswith(start) for example in examples):
                yield f"{entry.page} no longer shows `{start}`; take it out of tests/docs/not_run.py"
        file, _, test = (entry.instead or "").partition("::")
        source = (ROOT / file).read_text(encoding="utf-8") if (ROOT / file).is_file() else ""
        if entry.instead and not (source and re.search(rf"^def {test}\(" if test else "", source, re.MULTILINE)):
            yield f"there is no {entry.instead}; in tests/docs/not_run.py, name what covers `{entry.starts[0]}` now"
