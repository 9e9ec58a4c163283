"""The checks that need nothing to run, on every page."""

import json

import pytest

from gaitd.events import json_schema
from tests.docs import checks, commands
from tests.docs.ledger import stale_entries
from tests.docs.not_run import NOT_RUN
from tests.docs.pages import NAMES, page


def assert_none(complaints):
    if complaints := list(complaints):
        pytest.fail("\n".join(complaints), pytrace=False)


@pytest.mark.parametrize("name", NAMES)
def test_its_examples_are_accounted_for_and_what_it_names_exists(name):
    assert_none(complaint for check in checks.CHECKS for complaint in check(page(name)))


def test_what_is_excused_is_still_shown_and_still_covered():
    assert_none(stale_entries(NOT_RUN, map(page, NAMES)))


def test_every_command_is_listed():
    assert_none(checks.command_table(page("docs/reference/commands.md")))


def test_the_readme_lists_every_page():
    assert_none(checks.page_table(page("README.md")))


def spans(*names):
    return {span.text for name in names for span in page(name).spans}


def test_every_method_is_named():
    named = spans(*(name for name in NAMES if name.startswith("docs/methods/")))
    unnamed = commands.choices()["--method"] - {text.removeprefix("--method ") for text in named}
    assert_none(f"name the method `{method}` on a page in docs/methods/" for method in sorted(unnamed))


def test_every_field_of_an_event_is_named():
    fields = {field for kind in json_schema()["$defs"].values() for field in kind.get("properties", ())}
    events = page("docs/reference/events.md")
    shown = {key for block in events.examples for key in json.loads(block.text)}
    assert fields - shown - spans(events.name, "docs/reference/faults.md") == set()
