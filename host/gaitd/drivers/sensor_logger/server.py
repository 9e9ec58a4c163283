"""The HTTP server that phones push to. Sources that name one address share it, and each has a mailbox."""

import hmac
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from queue import Full, Queue

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from gaitd.drivers.sensor_logger.session import Push, parse_push
from gaitd.drivers.shared_port import SharedServer, holding
from gaitd.http_server import guarded, read_bytes, serving
from gaitd.network import Address, listen_on

MAX_PUSH_BYTES = 4_000_000  # a second of every sensor at 100 Hz is about 150 kB
SHOWN_ON_PHONE = 499  # the app shows the text of a reply with this status

_MOST_WAITING = 128

log = logging.getLogger(__name__)

_Answer = tuple[int, str]


@dataclass(eq=False)
class Mailbox:
    device: str | None  # as configured
    token: str | None = field(repr=False)
    claimed: str | None = None  # with no `device`, the first phone that sent acceleration
    advice: str | None = None  # for the phone to show
    last_contact: str | None = None  # what came that was no use, for the source's status
    pushes: Queue[Push] = field(default_factory=lambda: Queue(_MOST_WAITING))

    def admits(self, offered: list[str]) -> bool:
        token = (self.token or "").encode()
        return not token or any(hmac.compare_digest(token, each.encode(errors="replace")) for each in offered)


_servers: dict[Address, "_Server"] = {}


@contextmanager
def listening(address: Address, mailbox: Mailbox, stop: threading.Event) -> Iterator[int]:
    """Gives the port."""
    with holding(_servers, address, mailbox, lambda: _Server(address), stop) as server:
        yield server.port


class _Server(SharedServer[Mailbox]):
    def __init__(self, address: Address) -> None:
        super().__init__()
        listener = self.running.enter_context(listen_on(address))
        self.port: int = listener.getsockname()[1]
        app = Starlette(routes=[Route("/{path:path}", self._answer, methods=["GET", "POST"])])
        self.running.enter_context(serving(guarded(app), listener, "sensor-logger"))

    async def _answer(self, request: Request) -> Response:
        if request.method != "POST":
            return PlainTextResponse("This is gaitd. Enter this address as the Push URL in Sensor Logger's settings.")
        if "origin" in request.headers:  # any web page can make a browser post to loopback
            raise HTTPException(403, "gaitd takes no pushes from web pages.")
        in_path = request.path_params["path"].strip("/").rpartition("/")[2]
        in_header = request.headers.get("authorization", "").split()[-1:]
        if not (admitted := self._admitting([*request.query_params.getlist("token")[:1], in_path, *in_header])):
            raise HTTPException(
                401, "The token is missing or wrong. End the Push URL with ?token= and the source's token."
            )
        status, text = self._deliver(await _read_push(request, admitted), admitted)
        return PlainTextResponse(text, status)

    def _admitting(self, offered: list[str]) -> list[Mailbox]:
        with self.routing:
            mailboxes = list(dict.fromkeys(self.holds))
        admitted = [mailbox for mailbox in mailboxes if mailbox.admits(offered)]
        for mailbox in [] if admitted else mailboxes:
            mailbox.last_contact = "a push came without the right token"
        return admitted

    def _deliver(self, push: Push, admitted: list[Mailbox]) -> _Answer:
        with self.routing:
            owners = self._owners(push, admitted)
        for mailbox in owners or admitted:
            if not push.readings:
                mailbox.last_contact = f"device {push.device!r} got through, but sent no acceleration"
            elif not owners:
                mailbox.last_contact = f"device {push.device!r} is pushing, but is not this source's `device`"
        if push.readings and not owners:
            return SHOWN_ON_PHONE, f'No gaitd source takes this phone. Add one with device = "{push.device}".'
        for mailbox in owners:
            try:
                mailbox.pushes.put_nowait(push)
            except Full:
                return 503, "gaitd is behind, and dropped this message."
        if not push.readings:
            return 200, "gaitd hears you. Turn on Accelerometer and Gravity, then start recording."
        return next(((SHOWN_ON_PHONE, mailbox.advice) for mailbox in owners if mailbox.advice), (200, "ok"))

    def _owners(self, push: Push, admitted: list[Mailbox]) -> list[Mailbox]:
        if any(mailbox.device == push.device for mailbox in self.holds):
            for mailbox in self.holds:
                if mailbox.claimed == push.device:  # it came before the source that names it had started
                    mailbox.claimed = None
            return [mailbox for mailbox in admitted if mailbox.device == push.device]
        owners = [mailbox for mailbox in admitted if mailbox.claimed == push.device]
        if push.readings and not owners:
            owners = [mailbox for mailbox in admitted if not mailbox.device and not mailbox.claimed][:1]
            for mailbox in owners:
                mailbox.claimed = push.device
                log.info("Sensor Logger: following device %r", push.device)
        return owners


async def _read_push(request: Request, admitted: list[Mailbox]) -> Push:
    try:
        return parse_push(await read_bytes(request, MAX_PUSH_BYTES))
    except ValueError:
        raise HTTPException(400, "This is not a message from Sensor Logger.") from None
    except HTTPException as refusal:
        if refusal.status_code == 413:
            refusal.detail += " Turn off the sensors that are not needed."
            for mailbox in admitted:
                mailbox.last_contact = "a push was too large, so turn off the sensors that are not needed"
        raise
