"""The HTTPS port that phones call. It knows nothing of the console, so a phone can reach none of that."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from queue import Full, Queue
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from gaitd.certificate import ensure_certificate
from gaitd.drivers.base import Feedback
from gaitd.drivers.shared_port import SharedServer, holding
from gaitd.drivers.token_bucket import TokenBucket
from gaitd.errors import GaitdError
from gaitd.http_server import guarded, read_json, serving, static_routes
from gaitd.network import Address, listen_on
from gaitd.pairing import Pairing

MOST_ROWS = 2000  # in a batch: over half a minute at the usual 60 Hz
_ROWS_PER_S = 1000
_BATCHES_PER_S = 20
_LARGEST_BATCH_BYTES = 200_000
_MOST_WAITING = 128
_EXPIRED = "This link has expired, or has been used. Press Pair in the console for a new one."
_UNPAIRED = "This phone is not paired. Press Pair in the console, and scan the code."

_Seconds = Annotated[float, Field(ge=0, lt=1e10)]
_Mps2 = Annotated[float, Field(gt=-1e4, lt=1e4)]


class Batch(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    session: str = Field(max_length=64)
    rows: list[tuple[_Seconds, _Mps2, _Mps2, _Mps2]] = Field(max_length=MOST_ROWS)  # time, x, y and z


@dataclass(eq=False)
class Mailbox:
    pairing: Pairing
    feedback: Feedback
    batches: Queue[Batch] = field(default_factory=lambda: Queue(_MOST_WAITING))
    rows_allowed: TokenBucket = field(default_factory=lambda: TokenBucket(_ROWS_PER_S, 10 * MOST_ROWS))


_servers: dict[Address, "_Server"] = {}


@contextmanager
def listening(address: Address, mailbox: Mailbox, stop: threading.Event) -> Iterator[None]:
    with holding(_servers, address, mailbox, lambda: _Server(address, mailbox.pairing.folder), stop):
        yield


class _Server(SharedServer[Mailbox]):
    def __init__(self, address: Address, keys: Path) -> None:
        super().__init__()
        routes = [
            Route("/pair", self._pair, methods=["POST"]),
            Route("/samples", self._take, methods=["POST"]),
            *static_routes(Path(__file__).with_name("static")),
        ]
        tls = ensure_certificate(keys).server_context()
        listener = self.running.enter_context(listen_on(address))
        self.running.enter_context(serving(guarded(Starlette(routes=routes)), listener, "phones", tls))

    def _caller(self, request: Request) -> tuple[Mailbox | None, str]:
        """Whose source it claims to be, and its secret."""
        phone, _, secret = request.headers.get("authorization", "").removeprefix("Bearer ").partition(".")
        with self.routing:
            return next((each for each in reversed(self.holds) if each.pairing.node == phone), None), secret

    async def _pair(self, request: Request) -> Response:
        mailbox, code = self._caller(request)
        try:
            if not (mailbox and (credential := mailbox.pairing.redeem(code))):
                raise HTTPException(401, _EXPIRED)
        except GaitdError:  # whose text names a file
            raise HTTPException(500, "gaitd cannot keep the pairing. Check its folder `keys`, and the disk.") from None
        mailbox.feedback.clear()  # of the phone before
        return JSONResponse({"credential": f"{mailbox.pairing.node}.{credential}"})

    async def _take(self, request: Request) -> Response:
        mailbox, credential = self._caller(request)
        if not (mailbox and mailbox.pairing.admits(credential.encode())):
            raise HTTPException(401, _UNPAIRED)
        if mailbox.rows_allowed.left() <= 0:
            raise HTTPException(429, "This phone sends too much.")
        mailbox.rows_allowed.spend(_ROWS_PER_S / _BATCHES_PER_S)
        batch = await read_json(request, Batch, _LARGEST_BATCH_BYTES)
        mailbox.rows_allowed.spend(len(batch.rows))
        try:
            if batch.rows:
                mailbox.batches.put_nowait(batch)
        except Full:
            raise HTTPException(503, "gaitd is behind.") from None
        return JSONResponse(mailbox.feedback.current())
