import re
import shutil
import time
from itertools import count
from urllib.parse import urlsplit

import numpy as np

from tests.docs.habits import NAMED, assert_enrolled, console_link, own_store, start_daemon
from tests.docs.ledger import follows
from tests.docs.walks import MEMBER, RATE_HZ, thigh_walks
from tests.support.commands import free_port
from tests.support.console import request, trusting
from tests.support.shared import ROOT
from tests.support.system import eventually
from tests.support.walkers import save, still


class Phone:
    """Does what the phone's page does with a link. tests/console/test_browser_setup.py runs the page itself."""

    def __init__(self, link, store):
        self._port, self._tls, self._rows = urlsplit(link).port, trusting(store.folder), count()
        self._secret = urlsplit(link).fragment
        self._secret = eventually(self._pair)["credential"]

    def _pair(self):
        try:
            return self._post("/pair", {})
        except ConnectionRefusedError:  # the new source has yet to listen
            return None

    def _post(self, path, body):
        answer = request(self._port, path, body, {"Authorization": f"Bearer {self._secret}"}, tls=self._tls)
        assert answer.status == 200, answer
        return answer.json

    def walk(self, samples):
        for second in np.array_split(samples, len(samples) // RATE_HZ):
            rows = [[next(self._rows) / RATE_HZ, *row] for row in second.tolist()]
            self._post("/samples", {"session": "one", "rows": rows})
            time.sleep(0.15)  # about as fast as the daemon lets a phone send


@follows("README.md", "gaitd")
def test_make_demo_names_a_walker(reader):
    """In a clone that make has already installed in, with the gaitd under test as that installation."""
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy2(ROOT / name, reader.home)
    for name in (".venv/bin/pip", ".venv/installed"):
        reader.write(name, "")
    (reader.home / ".venv/bin/gaitd").symlink_to(shutil.which("gaitd", path=reader.env["PATH"]))
    reader.start("make demo", until=r"synthetic-1 \(confidence")


@follows("README.md", "Be named in two minutes")
def test_a_phone_is_added_enrolled_and_named(reader):
    # There is no source yet. Only the two usual ports are changed, since other tests may hold them.
    reader.configure("")
    patch = f"import gaitd.setup.editor\ngaitd.setup.editor.DEFAULT_PORT = {free_port()}\n"
    reader.env["PYTHONPATH"] = str(reader.write("patch/sitecustomize.py", patch).parent)
    daemon = start_daemon(reader)
    del reader.env["PYTHONPATH"]
    assert f"publishing on {reader.endpoint}" in daemon.said
    reader.write("subscriber.py", reader.take("from gaitd.client"))
    subscriber = reader.start_own("python subscriber.py")

    def console(path, **body):
        link = urlsplit(console_link(daemon))
        token = link.query.removeprefix("token=")
        answer = request(link.port, f"/api/{path}", body or None, {"Authorization": f"Bearer {token}"})
        assert answer.status == 200, answer
        return answer.json

    console("setup/add-phone", name="phone", address="127.0.0.1")
    phone = Phone(console("setup/pair", name="phone")["link"], own_store(reader))
    phone.walk(still(2))
    console("enrol", name="NAME", source="phone", seconds=30)
    phone.walk(thigh_walks(MEMBER, [0], 40))
    eventually(lambda: console("news")["enrolment"]["state"] == "done")
    phone.walk(thigh_walks(MEMBER, [1, 2]))
    subscriber.wait_for("^phone NAME$")
    daemon.interrupt()

    save(reader.home / "walk.csv", thigh_walks(MEMBER, [2]))
    save(reader.home / "other.csv", thigh_walks(MEMBER, [3]))
    assert_enrolled(reader.run_own(reader.inline("gaitd enroll --sensor")), 5)
    assert re.search(NAMED, reader.run_own(reader.inline("gaitd identify")))
