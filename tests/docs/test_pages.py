"""The checks that need nothing to run, on every page."""

import pytest

from tests.docs import checks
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
    assert_none(checks.command_table(page("docs/commands.md")))


def test_the_readme_lists_every_page():
    assert_none(checks.page_table(page("README.md")))
