"""A private local socket, found through the store folder. It carries JSON and raw bytes, never pickles."""

import json
import logging
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from gaitd.errors import GaitdError
from gaitd.private_files import return_to_owner

_POINTERS = "daemons"  # in the store: one small file for each running daemon, holding its address
_LARGEST_MESSAGE_BYTES = 1 << 26
_ACCEPT_AGAIN_S = 0.2
_REPLY_WAIT_S = 120.0  # a reload may have to rebuild models

log = logging.getLogger(__name__)


class Connection(Protocol):
    def send_bytes(self, buf: bytes, /) -> None: ...
    def recv_bytes(self, maxlength: int | None = None, /) -> bytes: ...
    def poll(self, timeout: float, /) -> bool: ...
    def close(self) -> None: ...


class Channel:
    """Either end of a connection. A message is a JSON object, and a payload that is usually empty."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def send(self, message: dict[str, Any], payload: bytes = b"") -> None:
        with _daemon_may_go():
            self._connection.send_bytes(json.dumps(message).encode() + b"\n" + payload)

    def receive(self) -> tuple[dict[str, Any], bytes]:
        with _daemon_may_go():
            if not self._connection.poll(_REPLY_WAIT_S):
                raise GaitdError("the daemon does not answer; restart it")
            head, _, payload = self._connection.recv_bytes(_LARGEST_MESSAGE_BYTES).partition(b"\n")
        message = json.loads(head)
        if "error" in message:
            raise GaitdError(message["error"])
        return message, payload

    def has_message(self) -> bool:
        with _daemon_may_go():
            return self._connection.poll(0)

    def close(self) -> None:
        self._connection.close()


@contextmanager
def _daemon_may_go() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise GaitdError("the daemon stopped; start it again with `gaitd run`") from error


@contextmanager
def serve(store_folder: Path, answer: Callable[[dict[str, Any], Channel], None]) -> Iterator[None]:
    """Calls `answer` in a thread of its own for each request. A full disk costs only this, not the daemon."""
    with ExitStack() as stack:
        try:
            # A socket's path is limited to about 100 bytes, which a store's may exceed.
            private = tempfile.mkdtemp(prefix="gaitd-", dir=_short_folder())
            stack.callback(shutil.rmtree, private, ignore_errors=True)
            token = uuid.uuid4().hex
            address = rf"\\.\pipe\gaitd-{token}" if sys.platform == "win32" else os.path.join(private, "control")
            stack.enter_context(_accepting(address, answer))
            pointer = store_folder / _POINTERS / token
            pointer.parent.mkdir(mode=0o700, exist_ok=True)
            return_to_owner(store_folder)
            _remove_orphans(pointer.parent)
            stack.callback(_remove, pointer)
            pointer.write_text(address, encoding="utf-8")
        except OSError as error:
            log.warning("commands cannot reach this daemon: %s: %s", error.filename or store_folder, error.strerror)
        yield


@contextmanager
def _accepting(address: str, answer: Callable[[dict[str, Any], Channel], None]) -> Iterator[None]:
    from multiprocessing.connection import Client, Listener

    listener, closing = Listener(address, backlog=16), threading.Event()

    def accept() -> None:
        with suppress(OSError), listener:
            while not closing.is_set():
                try:
                    threading.Thread(target=_attend, args=(Channel(listener.accept()), answer), daemon=True).start()
                except (OSError, RuntimeError):  # out of descriptors or threads, which passes
                    closing.wait(_ACCEPT_AGAIN_S)

    acceptor = threading.Thread(target=accept, name="control", daemon=True)
    acceptor.start()
    try:
        yield
    finally:
        closing.set()
        with suppress(OSError):
            Client(address).close()  # wakes the acceptor
        acceptor.join(1.0)


def _remove(pointer: Path) -> None:
    with suppress(OSError):
        pointer.unlink()


def _remove_orphans(pointers: Path) -> None:
    """systemd removes the socket of a daemon that was killed, so no command would find it refusing."""
    if runtime := os.environ.get("RUNTIME_DIRECTORY"):
        for pointer in pointers.iterdir():
            with suppress(OSError, ValueError):
                address = Path(pointer.read_text(encoding="utf-8"))
                if address.is_relative_to(runtime) and not address.exists():
                    pointer.unlink()


def _short_folder() -> str | None:
    if sys.platform == "win32":
        return None
    # systemd names the first; a service's private /tmp would hide the socket from commands.
    folders = (os.environ.get("RUNTIME_DIRECTORY"), os.environ.get("XDG_RUNTIME_DIR"), os.environ.get("TMPDIR"), "/tmp")
    return next((f for f in folders if f and len(os.fsencode(f)) < 75 and os.access(f, os.W_OK)), None)


def _attend(channel: Channel, answer: Callable[[dict[str, Any], Channel], None]) -> None:
    try:
        answer(channel.receive()[0], channel)
    except (GaitdError, ValueError) as error:
        with suppress(GaitdError):
            channel.send({"error": str(error)})
    finally:
        channel.close()


def ask_daemons(store_folder: Path, request: dict[str, Any]) -> Generator[Channel, None, None]:
    """Sends a request to each daemon that is running on this store, and yields the channel that the reply comes by."""
    for pointer in sorted((store_folder / _POINTERS).glob("*")):
        from multiprocessing.connection import Client  # slow to import, and most commands find no daemon

        try:
            if not (address := pointer.read_text(encoding="utf-8")):
                continue
            channel = Channel(Client(address))
        except ConnectionRefusedError:  # it was killed
            _remove(pointer)
            continue
        except (OSError, ValueError):
            continue
        try:
            channel.send(request)
            yield channel
        finally:
            channel.close()


def daemon_states(store_folder: Path) -> list[dict[str, Any]]:
    return [channel.receive()[0] for channel in ask_daemons(store_folder, {"ask": "state"})]


def reload_daemons(store_folder: Path) -> None:
    """Returns once every daemon on this store has caught up with it. They would by themselves, a moment later."""
    return_to_owner(store_folder)  # or they could not read what has just been written
    with suppress(GaitdError):
        for channel in ask_daemons(store_folder, {"ask": "reload"}):
            channel.receive()
