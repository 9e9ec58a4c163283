"""Correcting, undoing and the history, in real Chromium."""

import re
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from gaitd.store import Store
from tests.support.console import (
    MARKUP,
    add_people,
    button,
    play,
    played_once,
    scrolls_sideways,
    serving,
    unplugged_source,
    walker_source,
)
from tests.support.daemons import publish_walk
from tests.support.system import eventually
from tests.support.walkers import enrol_walkers

PHONE = {"width": 360, "height": 740}


def walk_rows(page, place):
    return page.locator("#recent-list li[data-key]", has_text=place)


def test_an_unknown_walk_is_corrected_and_the_next_one_is_named(page, tmp_path):
    enrol_walkers(Store(), __proto__=1, constructor=2)
    with serving(Store(), played_once(tmp_path, "hall"), played_once(tmp_path, "porch")) as served, closing(page):
        page.goto(served.listener.link)
        play(tmp_path, 4, name="hall", walking_s=16)
        row, dialog = walk_rows(page, "hall"), page.get_by_role("dialog")
        expect(row).to_contain_text("Unknown")
        ranking = [name for name, _ in served.walks()[0]["scores"]]
        expect(row.locator(".offers button")).to_have_text(ranking)

        button(page, "Pause").click()  # a row must show its correction all the same
        row.get_by_text("Correct", exact=True).click()
        expect(page.locator("#correct-names button")).to_have_text(ranking)
        page.get_by_label("Someone new").fill("Constructor")
        expect(page.locator("#correct-known")).to_contain_text("another person than constructor")
        page.get_by_label("Someone new").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.get_by_label("They have agreed to be enrolled")).to_be_focused()
        page.keyboard.press("Space")
        page.keyboard.press("Enter")
        expect(dialog).to_contain_text(f"{MARKUP} is enrolled")
        button(page, "Done").click()
        expect(row).to_contain_text(f"{MARKUP} corrected")
        button(page, "Resume").click()

        play(tmp_path, 4, name="porch", first_take=1)
        expect(walk_rows(page, "porch")).to_contain_text(re.compile(rf"{re.escape(MARKUP)} >?\d+%"))

        row.get_by_text("Correct", exact=True).click()
        button(page, "Nobody enrolled").click()
        expect(row).to_contain_text("Nobody enrolled corrected")
        assert served.names() == ["__proto__", "constructor"]
        button(page, "Review").click()
        dialog.get_by_text("Forget", exact=True).first.click()
        button(page, "Forget").click()
        expect(page.locator("#nobody")).to_be_hidden()
        expect(dialog).to_have_count(0)


def test_one_tap_corrects_a_walk_unless_its_row_has_just_moved(page, tmp_path):
    add_people(Store(), ["NAME", "__proto__"])
    scores = {"NAME": -2.0, "__proto__": -1.0}
    page.add_init_script("window.nowMs = 0; performance.now = () => window.nowMs")
    with serving(Store(), *(unplugged_source(tmp_path, name) for name in ("hall", "porch"))) as served, closing(page):
        page.goto(served.listener.link)
        for place in ("hall", "porch"):
            publish_walk(served.daemon, None, place, scores=scores)
            expect(walk_rows(page, place).locator(".offers button")).to_have_text(["__proto__", "NAME"])
        offer = walk_rows(page, "hall").get_by_label("It was __proto__")
        offer.click()
        expect(page.get_by_role("dialog")).to_contain_text("at hall")
        page.keyboard.press("Escape")
        page.evaluate("window.nowMs = 1000")
        offer.click()
        expect(walk_rows(page, "hall")).to_contain_text("__proto__ corrected")
        expect(walk_rows(page, "porch")).to_contain_text("Unknown")


def test_a_household_is_set_up_on_a_phone_by_naming_groups_and_merging(page, tmp_path):
    page.set_viewport_size(PHONE)
    with serving(Store(), played_once(tmp_path)) as served, closing(page):
        play(tmp_path, 1, 4, 1, 4, 1)
        page.goto(served.listener.link)
        groups = page.locator("#groups-list li")
        expect(groups).to_contain_text(["3 walks at leg", "2 walks at leg"])
        groups.first.get_by_role("button").click()
        page.locator("#correct-walks input").first.uncheck()
        for name in ("W" * 100, MARKUP):
            page.locator("#correct-name").fill(name)
            page.get_by_label("They have agreed to be enrolled").check()
            button(page, "Save").click()
            expect(page.get_by_role("dialog")).to_contain_text(f"{name} is enrolled")
            assert not scrolls_sideways(page)
            button(page, "Done").click()
            if name != MARKUP:
                expect(groups).to_contain_text(["2 walks at leg"])
                groups.get_by_role("button").click()
        people = [row["person"] for row in served.walks()]
        assert (Counter(people[::2]), people[1::2]) == ({"W" * 100: 2, None: 1}, [MARKUP] * 2)

        button(page, f"2 recordings of {MARKUP}").click()
        expect(page.locator("#recordings-list li")).to_contain_text(["Corrected · knee"] * 2)
        page.get_by_label("The same person as").select_option("W" * 100)
        button(page, "Merge…").click()
        expect(page.get_by_role("alertdialog")).to_contain_text(f"Merge {MARKUP} into W")
        assert not scrolls_sideways(page)
        button(page, "Merge").click()
        expect(page.locator(".person")).to_contain_text(["4 recordings"])
        expect(page.locator("#panels")).not_to_contain_text(MARKUP)


def test_a_wrong_enrolment_is_questioned_stored_anyway_and_undone(page, tmp_path):
    enrol_walkers(Store(), **{MARKUP: 4, "other": 2})
    before = Store().entries()
    with serving(Store(), walker_source(tmp_path)) as served, closing(page):
        page.goto(served.listener.link)
        button(page, "Enrol someone").click()
        page.get_by_label("Name", exact=True).fill("Other")
        button(page, "Use other").click()
        expect(page.locator("#enrol-known")).to_contain_text("added to that person")
        page.get_by_label("Walking", exact=True).select_option(index=0)
        page.get_by_label("They have agreed to this").check()
        button(page, "Start").click()
        expect(page.get_by_role("dialog", name="Is this other?")).to_contain_text(f"looks like {MARKUP}")
        page.reload()  # the question waits
        button(page, "Show").click()
        expect(button(page, f"Add it to {MARKUP}")).to_be_visible()
        assert Store().entries() == before
        button(page, "Store as other anyway").click()
        expect(button(page, "Undo")).to_be_visible()
        button(page, "Done").click()

        wrong = Store().entries()[len(before) :]  # two, if the file began again during the walk
        button(page, f"{3 + len(wrong)} recordings of other").click()
        button(page, f"Forget recording {wrong[0].id}").click()
        button(page, "Keep").click()
        assert Store().entries() == before + wrong
        for entry in wrong:
            button(page, f"Forget recording {entry.id}").click()
            button(page, "Forget").click()
        expect(page.locator("#recordings-list li")).to_have_count(3)
        assert Store().entries() == before
        button(page, "Close").click()
        walked = len(served.walks())
        later = eventually(lambda: served.walks()[walked + 1 :])  # begun after the undoing
        assert later[0]["person"] == MARKUP


def test_the_history_is_paged_filtered_and_says_how_far_back_it_reaches(page, tmp_path):
    add_people(Store(), ["__proto__", MARKUP])
    sources = [unplugged_source(tmp_path, name) for name in ("hall", MARKUP)]
    rows = page.locator("#history-list .event")
    page.set_viewport_size(PHONE)
    page.may_log = "net::ERR_"
    with serving(Store(), *sources, history={"days": 7}) as served:
        for age_h in range(60, 0, -1):
            ended = datetime.now(UTC) - timedelta(hours=age_h)
            publish_walk(
                served.daemon, "__proto__" if age_h % 3 else MARKUP, "hall" if age_h % 2 else MARKUP, ended=ended
            )
        page.goto(served.listener.link)
        button(page, "History").click()
        expect(page.get_by_role("dialog")).to_contain_text("kept for 7 days")
        expect(page.locator("#history-off")).to_be_hidden()
        expect(rows).to_have_count(50)
        button(page, "Show older").click()
        expect(rows).to_have_count(60)
        assert not scrolls_sideways(page)
        page.get_by_label("Person", exact=True).select_option(MARKUP)
        expect(rows).to_have_count(20)
        page.get_by_label("Place", exact=True).select_option(MARKUP)
        expect(rows).to_have_count(10)
        rows.first.get_by_role("button").click()
        page.locator("#correct-names").get_by_text("__proto__").click()
        expect(rows).to_have_count(9)
    with serving(Store(), *sources, port=served.port), closing(page):
        expect(page.locator("#history-off")).to_be_visible()
