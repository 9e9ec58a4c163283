"""A TCP port that several sources listen on together. It is open while any of them holds it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

from gaitd.drivers.reconnect import RETRY_S
from gaitd.errors import GaitdError
from gaitd.network import Address, address_text

_LINGER_S = 5 * RETRY_S

Hold = TypeVar("Hold")  # where a source finds what has come for it
Server = TypeVar("Server", bound="SharedServer[Any]")

_lock = threading.Lock()


class SharedServer(Generic[Hold]):
    """A subclass starts serving as it is made, and puts what ends that on `running`."""

    def __init__(self) -> None:
        self.holds: list[Hold] = []
        self.routing = threading.Lock()
        self.running = ExitStack()

    def release(self, hold: Hold) -> None:
        """Called with `routing` held."""
        self.holds.remove(hold)


@contextmanager
def holding(
    servers: dict[Address, Server], address: Address, hold: object, make: Callable[[], Server], stop: threading.Event
) -> Iterator[Server]:
    """Listens, unless another source does already."""
    with _lock:
        if address not in servers:
            try:
                servers[address] = make()
            except OSError as error:
                raise GaitdError(
                    f"cannot listen on {address_text(*address)} ({error.strerror or error}): set `listen` to an "
                    "address of this computer and a free port, written the same way in all sources that share it"
                ) from error
        server = servers[address]
        with server.routing:
            server.holds.append(hold)

    def release(after_s: float = 0.0) -> None:
        stop.wait(after_s)
        with _lock:
            with server.routing:
                server.release(hold)
            if not server.holds:
                del servers[address]
                server.running.close()

    will_retry = False
    try:
        yield server
    except GaitdError:
        will_retry = True
        raise
    finally:
        if will_retry:  # the port stays open until the next try, so that no caller is turned away
            threading.Thread(target=release, args=(_LINGER_S,), daemon=True).start()
        else:
            release()
