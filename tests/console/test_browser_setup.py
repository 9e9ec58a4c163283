"""Setting up from the page, in real Chromium, with a second one as the phone."""

import json
import os
import re
import subprocess
import time
import tomllib
from contextlib import closing, contextmanager

import numpy as np
import pytest
import segno
import zmq
from playwright.sync_api import expect

from gaitd.signals import Block
from gaitd.simulate.phone_apps import SimulatedPhyphox
from tests.support.browser_phone import phone_in, second_browser
from tests.support.commands import GAITD, PATIENCE_S, SCHEMA
from tests.support.console import MARKUP, button, request, scrolls_sideways, serving_file, source_text, walker_source
from tests.support.mosquitto import PASSWORD, Broker
from tests.support.phones import walk
from tests.support.system import eventually

IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 Version/17.4 Mobile Safari/604.1"
DARK_MODULES = """canvas => [...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data]
    .filter((_, at) => at % 4 === 0).map(red => Number(red === 0))"""


@pytest.fixture
def look(page, tmp_path):
    """The console is on a phone's screen too. $GAITD_PICTURES names a folder for a picture of each step."""
    page.set_viewport_size({"width": 360, "height": 740})

    def look(name, at=page):
        assert not scrolls_sideways(at)
        if folder := os.environ.get("GAITD_PICTURES"):
            at.screenshot(path=f"{folder}/{name}.png")

    return look


@contextmanager
def newcomers_daemon(folder):
    """The console's link. Only its port differs from the README's command."""
    env = {key: value for key, value in os.environ.items() if key != "GAITD_CONFIG"} | {"XDG_CONFIG_HOME": str(folder)}
    command = [*GAITD, "run", "--console", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stderr if "the console is at" in line).split()[-1]
        finally:
            process.terminate()
        assert "Traceback" not in process.stderr.read()


def add_phone(page, look=lambda _: None):
    button(page, "Add a phone").click()
    page.get_by_label("This computer’s address").select_option("127.0.0.1")  # noqa: RUF001
    look("add-phone")
    button(page, "Show the code").click()
    expect(page.locator("#phone-state")).to_contain_text("works once")
    return page.locator("#phone-link").text_content()


def test_from_an_empty_folder_to_a_name_on_both_pages_and_over_zeromq(browser, page, look, tmp_path, data):
    (home := tmp_path / "home").mkdir()
    walks = data / "phone-pocket/p01"
    with (
        newcomers_daemon(home) as console,
        second_browser(browser) as other,
        phone_in(other) as phone,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
        closing(page),
    ):
        subscriber.linger = 0
        subscriber.subscribe("identity.")
        subscriber.connect("tcp://127.0.0.1:5556")
        page.goto(console)
        expect(page.locator("#welcome")).to_be_visible()
        look("welcome")
        assert list(home.iterdir()) == []
        link = add_phone(page, look)
        look("code")
        drawn = page.locator("#phone-code").evaluate(DARK_MODULES)
        assert drawn == [module for row in segno.make_qr(link, error="m").matrix_iter() for module in row]

        phone.page.goto(link)
        expect(button(phone.page, "Start")).to_be_visible()
        look("phone-ready", phone.page)
        button(phone.page, "Start").tap()
        expect(page.locator("#phone-state")).to_have_text("The phone is sending.")
        look("paired")
        page.locator("#phone-enrol").click()
        page.get_by_label("Name", exact=True).fill(MARKUP)
        page.get_by_label("They have agreed to this").check()
        button(page, "Start").click()
        expect(phone.page.locator("#headline")).to_have_text("0 of 30 s")
        look("phone-enrolling", phone.page)
        port = int(re.search(r":(\d+)/", console)[1])
        while (state := request(port, "/api/news").json["enrolment"]["state"]) == "collecting":
            phone.walk(walks / "trial7.csv", lambda: request(port, "/api/news").json["enrolment"]["state"] != state)
        expect(page.locator("#enrol-title")).to_have_text(f"{MARKUP} is enrolled")
        button(page, "Done").click()
        eventually(lambda: phone.noticed()["vibrations"] == 1)
        assert phone.noticed()["notes"] >= 2 + 3 + 3  # the start, each quarter and the end
        assert phone.noticed()["wakeLocks"] == 1

        def next_final():
            while subscriber.poll(1000 * PATIENCE_S):
                SCHEMA.validate(event := json.loads(subscriber.recv_multipart()[1]))
                if event["phase"] == "final" and event["decision"] != "no_gait":
                    return event
            raise AssertionError("no walk ended")

        enrolling = next_final()
        time.sleep(3)
        while subscriber.poll(0):  # what else the enrolment's walk gave
            subscriber.recv_multipart()
        phone.walk(walks / "trial8-00.csv")
        event = next_final()
        assert (event["source"], event["person"]) == ("phone", MARKUP)
        assert event["walk"] != enrolling["walk"]
        expect(phone.page.locator("#caption")).to_have_text("Last walk")
        expect(phone.page.locator("#headline")).to_have_text(MARKUP)
        expect(page.locator("#recent-list li strong").first).to_have_text(MARKUP)
        look("phone-named", phone.page)

        button(page, "Set-up").click()
        expect(page.locator(".findings")).to_contain_text("Hz measured")
        look("setup")
        assert "flat" not in page.locator("#setup").text_content()  # although the browser rounds a phone at rest
        button(page, "Unpair phone").click()
        button(page, "Unpair").click()
        expect(phone.page.locator("#trouble")).to_contain_text("not paired")
        look("phone-unpaired", phone.page)
    assert tomllib.loads((home / "gaitd.toml").read_text())["source"][0]["driver"] == "browser"


def test_an_iphone_gets_the_usual_signs_and_a_pocket_cannot_stop_it(browser, page, tmp_path):
    with serving_file(tmp_path / "gaitd.toml") as served, phone_in(browser, user_agent=IPHONE) as phone, closing(page):
        page.goto(served.listener.link)
        link = add_phone(page)
        phone.hold([1, -2, -9.5])
        phone.page.goto(link)
        with served.daemon.sources["phone"].capture.tap() as inbox:
            button(phone.page, "Start").tap()
            blocks = eventually(lambda: [item for item, _ in inbox.take(0.1) if isinstance(item, Block)])
        np.testing.assert_allclose(blocks[-1].samples[-1], [-1, 2, 9.5], atol=1e-3)

        knob, mouse = phone.page.locator("#knob").bounding_box(), phone.page.mouse
        x, y = knob["x"] + 20, knob["y"] + 20
        phone.page.touchscreen.tap(x, y)
        for end_x, end_y in ((x + 150, y), (x + 290, y - 300), (x + 290, y)):
            expect(phone.page.locator("#link")).to_have_text("Sending")
            mouse.move(x, y)
            mouse.down()
            mouse.move(end_x, end_y, steps=4)
            mouse.up()
        expect(button(phone.page, "Start")).to_be_visible()

        phone.page.goto("about:blank")
        phone.page.goto(link)  # used, but by this phone
        expect(button(phone.page, "Start")).to_be_visible()
        with phone_in(browser) as other:
            other.page.goto(link)
            expect(other.page.locator("#trouble")).to_contain_text("has been used")


def test_a_source_is_added_changed_and_removed_while_another_loses_no_sample(page, look, tmp_path):
    path, steady = tmp_path / "gaitd.toml", "# Mine\n" + source_text(**walker_source(tmp_path, speed=1))
    with serving_file(path, steady) as served, SimulatedPhyphox([walk(200)], 100) as app, closing(page):
        leg, before, blocks = served.daemon.sources["leg"], path.read_text(), []
        with leg.capture.tap() as inbox:
            page.goto(served.listener.link)
            button(page, "Set-up").click()
            button(page, "Add another device").click()
            page.get_by_label("Device", exact=True).select_option("A phone with phyphox")
            page.get_by_label("name", exact=True).fill(MARKUP)
            page.get_by_label("url").fill("no address")
            button(page, "Save").click()
            page.may_log = "422"
            expect(page.locator("#settings .error")).to_contain_text("cannot be 'no address'")
            look("add-device")
            assert path.read_text() == before
            page.get_by_label("url").fill(app.url)
            button(page, "Save").click()
            expect(page.locator("#setup-sources > li").nth(1)).to_contain_text("Streaming")
            expect(page.locator("#source-cards h3")).to_have_text(["leg", MARKUP])
            blocks += inbox.take(0)

            button(page, "Change leg").click()
            page.get_by_label("zone").fill("hall")
            button(page, "Save").click()
            expect(page.locator("#source-cards")).to_contain_text("in hall")
            button(page, f"Remove {MARKUP}").click()
            button(page, "Remove").click()
            expect(page.locator("#source-cards h3")).to_have_text(["leg"])
            blocks += inbox.take(1)
        assert served.daemon.sources == {"leg": leg}
        blocks = [item for item, _ in blocks if isinstance(item, Block)]
        assert [block.index for block in blocks[1:]] == [block.end_index for block in blocks[:-1]] != []
        assert (leg.capture.lost_samples, leg.status.dropped_samples, leg.status.gaps) == (0, 0, 0)
        assert path.read_text().strip() == f'{before}zone = "hall"'


def test_a_broker_is_connected_or_its_lines_are_shown(page, look, tmp_path):
    path = tmp_path / "gaitd.toml"
    with (
        Broker(tmp_path, guarded=True) as broker,
        serving_file(path, source_text(**walker_source(tmp_path))) as served,
        closing(page),
    ):
        page.goto(served.listener.link)
        button(page, "Set-up").click()
        for mode in (0o444, 0o644):
            path.chmod(mode)
            button(page, "Connect a broker").click()
            page.locator("#key-host").wait_for()
            page.get_by_text("More settings").evaluate("summary => summary.parentNode.open = true")
            for key, value in broker.table("password", username="gaitd", password=PASSWORD).items():
                page.get_by_label(key, exact=True).fill(str(value))
            look("broker")
            button(page, "Save").click()
            if mode == 0o444:
                expect(page.locator("#by-hand-lines")).to_contain_text(re.compile(r'\[mqtt\].*"TYPE-IT-HERE"', re.S))
                look("by-hand")
                assert "mqtt" not in path.read_text()
                page.keyboard.press("Escape")
        expect(page.locator("#setup-broker")).to_contain_text("Publishing to 127.0.0.1")
        eventually(lambda: any("/source/leg/" in topic for topic in broker.retained()))
        assert PASSWORD not in page.content()
        assert path.stat().st_mode & 0o777 == 0o640
