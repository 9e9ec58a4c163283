"""A real daemon with its console, in this process; a plain HTTP client; and Chromium."""

import json
import os
import shutil
import socket
import ssl
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage
from typing import NamedTuple
from urllib.parse import quote, urlencode

from gaitd.certificate import SERVER_NAME, read_certificate
from gaitd.config.reader import load_config
from gaitd.console.listener import Listener, open_listener
from gaitd.console.server import serve_console
from gaitd.daemon.service import Daemon
from gaitd.setup.tables import table_text
from gaitd.store import Collection, NewRecording, Store
from tests.support.commands import PATIENCE_S
from tests.support.daemons import make_daemon
from tests.support.walkers import recording, save, still, walk

MARKUP = '<img src=x onerror="alert(1)">'


class Answer(NamedTuple):
    status: int
    headers: HTTPMessage
    text: str

    @property
    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)


def request(port, path, body=None, headers=None, *, method=None, user=None, tls=None):
    """A body that is not bytes goes as JSON. `user` is made the socket's owner, which only root can do."""
    headers = ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
    body = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.sock = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        if user is not None:
            os.fchown(connection.sock.fileno(), user, -1)
        if tls:
            connection.sock = tls.wrap_socket(connection.sock, server_hostname=SERVER_NAME)
        connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())


def trusting(store_folder):
    """Only the daemon's own certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(cadata=read_certificate(store_folder / "keys").der)
    return context


@dataclass
class Served:
    daemon: Daemon
    listener: Listener
    port: int

    def ask(self, path, body=None, headers=None, **options):
        return request(self.port, path, body, headers, **options)

    def post(self, path, **body):
        return self.ask(f"/api/{path}", body, {"Authorization": f"Bearer {self.listener.token}"})

    def read(self, path, **query):
        return self.ask(f"/api/{path}?{urlencode(query)}", None, {"Authorization": f"Bearer {self.listener.token}"})

    def walks(self):
        """The rows of Recent that are walks, oldest first."""
        return [event for event in self.news()["recent"] if event["type"] in ("identity", "presence")]

    def news(self, query=""):
        return self.ask(f"/api/news?{query}").json

    def names(self):
        return sorted({entry.person for entry in self.daemon.store.entries()})


@contextmanager
def serving(store, *sources, port=0, token_file=None, **tables):
    with (
        open_listener(f"127.0.0.1:{port}", token_file) as listener,
        make_daemon(sources, store, **tables) as daemon,
        serve_console(daemon, listener),
    ):
        yield Served(daemon, listener, listener.socket.getsockname()[1])


@contextmanager
def serving_file(path, text=""):
    """From a configuration file that begins with a free endpoint, and goes on with this text."""
    path.write_text(f'[publish]\nendpoint = "tcp://127.0.0.1:*"\n{text}', encoding="utf-8")
    with (
        open_listener("127.0.0.1:0") as listener,
        Daemon(load_config(path, may_be_empty=True), Store()) as daemon,
        serve_console(daemon, listener),
    ):
        yield Served(daemon, listener, listener.socket.getsockname()[1])


def source_text(**keys):
    return "\n" + table_text("[[source]]", keys)


def walker_source(folder, name="leg", seed=4, speed=8, **keys):
    """A synthetic walker who walks five different walks, over and over."""
    if not (path := folder / f"walker-{seed}.csv").exists():
        save(path, *(piece for take in range(5) for piece in (walk(seed, 8, take), still(3))))
    return {"name": name, "sensor": "knee", "driver": "file", "path": str(path), "loop": True, "speed": speed, **keys}


def played_once(folder, name="leg", **keys):
    """It is retried until `play` writes its file, so the console misses nothing."""
    return {"name": name, "sensor": "knee", "driver": "file", "path": str(_once(folder, name)), "speed": 40, **keys}


def play(folder, *seeds, name="leg", walking_s=8, first_take=0):
    """One walk by each of these synthetic walkers."""
    pieces = [p for take, seed in enumerate(seeds, first_take) for p in (walk(seed, walking_s, take), still(3))]
    save(folder / "whole.csv", *pieces).rename(_once(folder, name))


def _once(folder, name):
    return folder / f"once-{quote(name, safe='')}.csv"


def unplugged_source(folder, name="unplugged", sensor="knee"):
    return {"name": name, "sensor": sensor, "driver": "serial", "port": str(folder / "no-such-port")}


def add_people(store, names):
    """For a sensor that the tests' daemons lack, so that no model is built."""
    store.add(Collection("phone"), [(NewRecording(name, "test", recording(still(0.1))), 30.0) for name in names])


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=shutil.which("chromium"))) as browser,
    ):
        yield browser


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def scrolls_sideways(page):
    boxes = "[document.documentElement, ...document.querySelectorAll('dialog, .scrolls')]"
    return page.evaluate(f"{boxes}.some(box => box.scrollWidth > box.clientWidth)")
