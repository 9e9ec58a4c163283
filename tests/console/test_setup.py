"""What the set-up routes and a phone's port allow, and what they refuse."""

import os
import time
import tomllib
from urllib.parse import urlsplit

import pytest

from gaitd.drivers.base import Device
from gaitd.drivers.browser.server import _servers
from gaitd.drivers.serial.driver import SerialDriver
from tests.support.commands import free_port, gaitd
from tests.support.console import request, serving_file, source_text, trusting, walker_source
from tests.support.system import eventually

SECRET = "very-secret-words"
ROWS = [[n / 60, 0, 0, 9.8] for n in range(120)]
SETUP_POSTS = ["check", "pair", "unpair", "reload", "add-phone", "add-source", "change-source", "remove-source"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gaitd.toml"


@pytest.fixture
def served(path):
    with serving_file(path) as served:
        yield served


class Caller:
    """A phone's page, by hand."""

    def __init__(self, served, name="phone"):
        if name not in served.daemon.sources:
            assert served.post("setup/add-phone", name=name, address="127.0.0.1").json["by_hand"] is None
        link = urlsplit(served.post("setup/pair", name=name).json["link"])
        self.port, self.code, self._tls = link.port, link.fragment, trusting(served.daemon.store.folder)
        eventually(self._is_served)

    def _is_served(self):
        holds = getattr(_servers.get(("127.0.0.1", self.port)), "holds", [])
        return any(self.code.startswith(each.pairing.node) for each in holds)

    def ask(self, path, secret, body=None):
        return request(self.port, path, body, {"Authorization": f"Bearer {secret}"}, tls=self._tls)

    def pair(self):
        return self.ask("/pair", self.code, {})

    def send(self, credential, rows=ROWS):
        return self.ask("/samples", credential, {"session": "one", "rows": rows})


def test_a_link_works_once_and_a_newer_one_replaces_it(served):
    old, new = Caller(served), Caller(served)
    assert old.pair().status == 401
    assert new.send(new.code).status == 401
    credential = new.pair().json["credential"]
    assert new.pair().status == 401
    assert new.send(credential).json == {}
    eventually(lambda: served.daemon.sources["phone"].capture.samples == len(ROWS))
    Caller(served).pair()
    assert new.send(credential).status == 401


def test_an_expired_link_is_refused(served, monkeypatch):
    monkeypatch.setattr("gaitd.pairing.INVITATION_S", 1.0)
    phone = Caller(served)
    time.sleep(1.1)
    assert (phone.pair().status, "expired" in phone.pair().text) == (401, True)


@pytest.mark.parametrize("how", ["page", "command", "removal"])
def test_a_revoked_phone_and_its_open_link_are_refused(served, how):
    Caller(served, "keeps the port open")
    credential, phone = Caller(served).pair().json["credential"], Caller(served)
    if how == "command":
        assert "refused from now on" in gaitd("unpair", "phone").stdout
    else:
        assert served.post("setup/unpair" if how == "page" else "setup/remove-source", name="phone").status == 200
    assert (phone.send(credential).status, phone.pair().status) == (401, 401)


def test_the_command_gives_a_link_too(served):
    phone = Caller(served)
    phone.code = urlsplit(gaitd("pair", "phone").stdout.split()[0]).fragment
    assert phone.send(phone.pair().json["credential"]).status == 200


def test_a_phone_can_use_neither_the_console_nor_another_phones_source(served):
    one, two = Caller(served, "one"), Caller(served, "two")
    credential = one.pair().json["credential"]
    theirs = two.pair().json["credential"]
    served.daemon.sources["two"].capture.feedback.show("walk", {"person": "synthetic-2"})
    assert (one.send(credential).json, two.send(theirs).json) == ({}, {"walk": {"person": "synthetic-2"}})
    assert one.send(f"{theirs.partition('.')[0]}.{credential.partition('.')[2]}").status == 401
    for secret in (credential, Caller(served, "one").code):
        headers = {"Authorization": f"Bearer {secret}", "Via": "another device"}
        for route in ("/", f"/?token={secret}", "/api/news", "/api/setup", "/metrics"):
            assert served.ask(route, None, headers).status == 401
        for route in ("/api/forget", "/api/enrol", *(f"/api/setup/{each}" for each in SETUP_POSTS)):
            assert served.ask(route, {"name": "one"}, headers).status == 401
    for route in ("/api/news", "/api/setup", "/metrics", "/static/../server.py"):
        assert one.ask(route, credential).status == 404


def test_bad_batches_do_no_harm(served):
    phone = Caller(served)
    credential = phone.pair().json["credential"]
    for rows in ([[1, 2]], [[0, 1e30, 0, 0]], [["a"] * 4], [[0, None, 0, 0]], [[0] * 4] * 2001, 7):
        assert phone.send(credential, rows).status == 400
    assert phone.ask("/samples", credential, b" " * 200_001).status == 413
    assert [phone.send(credential).status for _ in range(2)] == [200, 200]  # the second as after a lost answer
    eventually(lambda: served.daemon.sources["phone"].capture.samples == len(ROWS))
    assert 429 in {phone.send(credential, [[0] * 4] * 2000).status for _ in range(40)}


def test_one_who_may_only_look_cannot_see_or_change_the_setup(served, monkeypatch):
    monkeypatch.setattr("gaitd.console.access.user_at", lambda *_: os.getuid() + 1)
    assert served.ask("/api/news").status == 200
    assert {served.ask(f"/api/setup{each}").status for each in ("", "/choices")} == {403}
    assert {served.ask(f"/api/setup/{each}", {}).status for each in [*SETUP_POSTS, "set-broker"]} == {403}


def test_the_page_can_name_no_file(path, tmp_path, monkeypatch):
    monkeypatch.setattr(SerialDriver, "discover", lambda: [Device("A board", {"port": str(tmp_path / "board")})])
    (private := tmp_path / "private").write_text(SECRET)
    with serving_file(path, source_text(**walker_source(tmp_path))) as served:
        before, common = path.read_text(), {"name": "new", "sensor": "knee"}
        refused = [
            served.post("setup/add-source", common=common, driver="file", keys={"path": str(private)}),
            served.post("setup/add-source", common=common, driver="wifi", keys={"node": "0", "keys": str(tmp_path)}),
            served.post("setup/add-source", common=common, driver="serial", keys={"port": str(private)}),
            served.post("setup/add-source", common=common, driver="serial", keys={"port": f"spy://x?file={private}"}),
            served.post("setup/change-source", name="leg", keys={"path": str(private)}),
            served.post("setup/change-source", name="leg", keys={"columns": "1,2,3"}),
            served.post("setup/add-phone", name="new", address="0.0.0.0"),
            *(
                served.post("setup/set-broker", keys={"host": "127.0.0.1", "username": "a", key: str(private)})
                for key in ("password_file", "ca_file", "cert_file", "key_file")
            ),
        ]
        assert {answer.status for answer in refused} == {422}
        assert served.post("setup/change-source", name="leg", common={"path": str(private)}).status == 400
        assert path.read_text() == before
        board = served.read("setup/choices").json["devices"][0]
        assert served.post("setup/add-source", common=common, driver="serial", keys=board["settings"]).status == 200
        assert served.read("setup/choices").json["devices"][0]["is_used"]


@pytest.mark.parametrize("stored", [f'password = "{SECRET}"', 'password_file = "password"'])
def test_a_secret_is_never_sent_back_nor_to_another_broker(path, tmp_path, stored):
    (tmp_path / "password").write_text(SECRET)
    app = source_text(name="app", sensor="phone", driver="sensor-logger", listen="127.0.0.1:0", token=SECRET)
    with serving_file(
        path, f'{app}[mqtt]\nhost = "127.0.0.1"\nport = {free_port()}\nusername = "a"\n{stored}'
    ) as served:
        answers = [
            served.read("setup"),
            served.post("setup/change-source", name="app", keys={"timeout_s": "9"}),
            served.post("setup/change-source", name="app", keys={"token": f"{SECRET} with spaces"}),
            served.post("setup/set-broker", keys={"people": "false"}),
        ]
        assert [answer.status for answer in answers] == [200, 200, 422, 200]
        assert not [answer for answer in answers if SECRET in answer.text]
        assert answers[0].json["broker"]["keys"]["password"] is True
        written = tomllib.loads(path.read_text())
        assert (written["source"][0]["timeout_s"], written["source"][0]["token"]) == (9, SECRET)
        assert stored in path.read_text()
        assert served.post("setup/set-broker", keys={"port": str(free_port())}).status == 200
        assert "password" not in path.read_text()


def test_a_change_that_cannot_be_saved_is_not_made(served, path, monkeypatch):
    def refuse(*_):
        raise OSError(16, "Device or resource busy")  # as for a file that is mounted into a container

    before = path.read_text()
    monkeypatch.setattr("gaitd.setup.config_file.os.replace", refuse)
    by_hand = served.post("setup/add-phone", name='a "phone"', address="127.0.0.1").json["by_hand"]
    assert (path.read_text(), served.daemon.sources, list(path.parent.glob(".gaitd*"))) == (before, {}, [])
    path.write_text(f"{before}\n{by_hand['lines']}")
    assert served.post("setup/reload").status == 200
    assert list(served.daemon.sources) == ['a "phone"']
