"""The page in real Chromium."""

import json
import re
import signal
import subprocess
from contextlib import closing

from playwright.sync_api import expect

from gaitd.store import Store
from tests.support.commands import GAITD, PATIENCE_S, SCHEMA
from tests.support.console import MARKUP, add_people, button, scrolls_sideways, serving, unplugged_source, walker_source
from tests.support.system import eventually

ODD_NAMES = [MARKUP, "__proto__", "constructor", "../a/b?c#d%20\\", "'\"`${x}`", "ماشٍ اصطناعي 1", "W" * 100]
COLOURS_ON_CANVAS = """canvas => new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(40, 10, canvas.width - 41 || 1, canvas.height / 2 || 1).data.buffer)).size"""


def tab_to(page, target):
    for _ in range(30):
        if target.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"the keyboard cannot reach {target}")


def test_a_walker_is_enrolled_named_renamed_and_forgotten_by_keyboard_alone(page, tmp_path):
    with serving(Store(), walker_source(tmp_path)) as served, closing(page):
        page.goto(served.listener.link)
        newest, keys = page.locator("#recent-list li").first, page.keyboard
        expect(page.locator("#people")).to_contain_text("Nobody is enrolled")
        expect(newest).to_contain_text("Unknown")
        assert page.url == served.listener.address

        tab_to(page, button(page, "Enrol someone"))
        keys.press("Enter")
        keys.type(MARKUP)
        keys.press("Enter")
        expect(page.get_by_label("They have agreed to this")).to_be_focused()
        assert served.news()["enrolment"] is None
        keys.press("Space")
        keys.press("Enter")
        expect(page.get_by_role("dialog", name=f"{MARKUP} is enrolled")).to_contain_text("from a second day")
        expect(page.locator("#enrol-outcome")).to_contain_text(re.compile(r"Stored (2[89]|3\d) s"))
        expect(button(page, "Done")).to_be_focused()
        keys.press("Enter")
        expect(button(page, "Enrol someone")).to_be_focused()
        expect(page.locator("#now-who")).to_have_text(MARKUP)
        expect(newest.locator("strong")).to_have_text(MARKUP)
        expect(page.locator(".scores .named")).to_contain_text(re.compile(r"\+\d+\.\d"))
        expect(page.locator("#people")).to_contain_text("Seen just now at leg")

        tab_to(page, button(page, f"Rename {MARKUP}"))
        keys.press("Enter")
        keys.type("__proto__")
        keys.press("Enter")
        expect(page.locator("#now-who")).to_have_text("__proto__")
        expect(page.locator("#recent-list")).not_to_contain_text(MARKUP)
        assert served.names() == ["__proto__"]

        tab_to(page, button(page, "Forget __proto__"))
        keys.press("Enter")
        keys.press("Enter")  # the first answer is to keep them
        expect(button(page, "Forget __proto__")).to_be_focused()
        assert served.names() == ["__proto__"]
        keys.press("Enter")
        tab_to(page, button(page, "Forget"))
        keys.press("Enter")
        expect(page.locator("#people")).to_contain_text("Nobody is enrolled")
        expect(page.locator("#now-who")).to_contain_text("Someone")
        expect(page.locator("#panels")).not_to_contain_text("__proto__")
        assert served.names() == []


def test_a_paused_page_holds_still_asks_for_no_signal_and_then_catches_up(page, tmp_path):
    def published():
        return sum(event["type"] == "identity" for event in served.news()["recent"])

    with serving(Store(), walker_source(tmp_path, speed=20)) as served, closing(page):
        page.goto(served.listener.link)
        rows = page.locator("#recent-list li")
        page.wait_for_event("request", lambda request: "signals=0-" in request.url)
        button(page, "Pause").click()
        expect(page.locator("#link")).to_have_text("Paused")
        shown = rows.count()
        eventually(lambda: published() >= shown + 2)
        page.wait_for_event("request", lambda request: request.url.endswith("signals="))
        assert rows.count() == shown
        missed = published()
        with page.expect_request(re.compile(r"/news\?signals=")):  # from no place, so for everything
            button(page, "Resume").click()
        expect(rows.nth(missed - 1)).to_be_attached()


def test_odd_names_and_a_large_site_fit_a_phone(page, tmp_path):
    add_people(Store(), [*ODD_NAMES, *(f"synthetic-{number}" for number in range(493))])
    sources = [walker_source(tmp_path, name, speed=1, zone=name) for name in (ODD_NAMES[-1], MARKUP, "__proto__")]
    sources += [walker_source(tmp_path, f"room {number}", speed=0.01) for number in range(76)]
    page.set_viewport_size({"width": 360, "height": 740})
    page.may_log = "status of 422"
    with serving(Store(), *sources, unplugged_source(tmp_path)) as served, closing(page):
        page.goto(served.listener.link)
        expect(page.locator("#sources-summary")).to_have_text("79 of 80 streaming · 1 in trouble")
        expect(page.locator("#people-summary")).to_have_text("500 enrolled")
        expect(page.locator("#now-where")).to_contain_text(MARKUP)
        assert not scrolls_sideways(page)
        page.get_by_label("Only those in trouble").check()
        expect(page.locator(".source:visible")).to_contain_text(["no-such-port"])
        for name in ODD_NAMES:
            page.get_by_label("Find a person").fill(name)
            expect(page.locator(".person strong")).to_have_text([name])
        button(page, f"Rename {name}").click()
        page.get_by_label("New name").fill(ODD_NAMES[4])
        button(page, "Rename").click()
        expect(page.locator("#rename .error")).to_contain_text(f"called {ODD_NAMES[4]!r} already")
        assert not scrolls_sideways(page)
        page.keyboard.press("Escape")

        button(page, "Enrol someone").click()
        page.get_by_label("Name", exact=True).fill("V" * 100)
        page.get_by_label("Source", exact=True).select_option("unplugged")
        page.get_by_label("They have agreed to this").check()
        button(page, "Start").click()
        expect(page.get_by_role("dialog")).to_contain_text("no-such-port")
        assert not scrolls_sideways(page)
        page.reload()  # the enrolment goes on
        button(page, "Show").click()
        button(page, "Cancel enrolment").click()
        expect(page.get_by_role("dialog", name="Enrolment cancelled")).to_contain_text("Nothing was stored")
        assert len(served.names()) == 500


def test_the_page_says_when_it_is_read_only_cut_off_or_locked_out_and_recovers(page, tmp_path):
    add_people(Store(), ["NAME"])
    token_file, alarm = tmp_path / "token", page.locator("#alarm p:visible")
    page.may_log = "net::ERR_|status of 401"
    page.set_extra_http_headers({"X-Forwarded-For": "192.0.2.7"})
    with serving(Store(), unplugged_source(tmp_path, "first"), token_file=token_file) as served:
        assert page.goto(served.listener.address).status == 401
        page.goto(served.listener.link)
        expect(button(page, "Forget NAME")).to_be_visible()
        page.evaluate("localStorage.clear()")  # which leaves the cookie
        page.reload()
        expect(page.get_by_text("Read-only.")).to_be_visible()
        expect(page.locator(".person")).to_contain_text("NAME")
        expect(page.get_by_role("button")).to_have_text(["Pause"])
    expect(alarm).to_contain_text("not answering")
    with serving(Store(), unplugged_source(tmp_path, "second"), port=served.port, token_file=token_file):
        expect(page.locator(".source h3")).to_have_text(["second"])
        expect(alarm).to_have_count(0)
    with serving(Store(), unplugged_source(tmp_path), port=served.port):
        expect(alarm).to_contain_text("new token")


def test_a_visitor_enrols_the_stranger_in_the_demo(page, tmp_path):
    command = [*GAITD, "demo", "--listen", "127.0.0.1:0", "--json"]
    with (
        (tmp_path / "events").open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as demo,
    ):
        try:
            page.set_viewport_size({"width": 1300, "height": 1200})
            page.goto(next(line for line in demo.stderr if "http://" in line).split()[-1])
            expect(page.get_by_text("Its walkers are synthetic")).to_be_visible()
            button(page, "Enrol someone").click()
            page.get_by_label("Name", exact=True).fill("SYNTHETIC-2")
            expect(page.locator("#enrol-known")).to_contain_text("another person than synthetic-2")
            page.get_by_label("Name", exact=True).fill("NAME")
            page.get_by_label("Source", exact=True).select_option("doormat")
            page.get_by_label("Walking", exact=True).select_option("4")
            page.get_by_label("They have agreed to this").check()
            button(page, "Start").click()
            expect(page.locator(".chip:visible")).to_contain_text("terrain: ")
            button(page, "Done").click()
            expect(page.locator("#now-who")).to_have_text("NAME")
            expect(page.locator(".place", has_text="entrance")).to_contain_text("NAME")
            expect(page.locator(".source canvas")).to_have_count(5)
            for canvas in page.locator(".source canvas").all():
                eventually(lambda canvas=canvas: canvas.evaluate(COLOURS_ON_CANVAS) > 8)
            page.may_log = "net::ERR_"
            demo.send_signal(signal.SIGINT)
            assert demo.wait(PATIENCE_S) == 0
            assert "Traceback" not in demo.stderr.read()
        finally:
            demo.kill()
    events = [json.loads(line) for line in (tmp_path / "events").read_text().splitlines()]
    SCHEMA.validate(next(event for event in events if event.get("person") == "NAME"))
