"""Serves a Starlette application from a thread, within limits, for the console and for phones."""

import asyncio
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

MOST_CONNECTIONS = 64
BODY_WAIT_S = 10.0
LARGEST_BODY_BYTES = 4096
_BACKLOG = 32
_LEAVING_S = 2.0
# Not from `mimetypes`, which on Windows follows the registry, and may call a module plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with no-referrer, some browsers post with `Origin: null`
    "Cache-Control": "no-store",
}

Shape = TypeVar("Shape", bound=BaseModel)


class _Listener(socket.socket):
    """Stalled callers, in a TLS handshake too, must not use up the daemon's descriptors, nor keep a live one out."""

    def __init__(self, listening: socket.socket) -> None:
        super().__init__(fileno=listening.dup().detach())
        self.heard_s: dict[int, float] = {}  # by descriptor
        self._accepted: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        self._accepted = [each for each in self._accepted if each.fileno() >= 0]
        if len(self._accepted) >= MOST_CONNECTIONS:
            self._accepted.remove(quietest := min(self._accepted, key=lambda each: self.heard_s[each.fileno()]))
            with suppress(OSError):
                quietest.shutdown(socket.SHUT_RDWR)
        self._accepted.append(connection)
        self.heard_s[connection.fileno()] = time.monotonic()
        return connection, address


@contextmanager
def serving(app: ASGIApp, listening: socket.socket, name: str, tls: ssl.SSLContext | None = None) -> Iterator[None]:
    """The caller keeps the socket, and closes it afterwards. `name` is the thread's."""

    class Connection(H11Protocol):
        def data_received(self, data: bytes) -> None:
            if own := self.transport.get_extra_info("socket"):
                listener.heard_s[own.fileno()] = time.monotonic()
            super().data_received(data)

        def shutdown(self) -> None:
            self.transport.abort()  # closing would wait for a stalled browser to take what is left

    config = uvicorn.Config(
        app,
        http=Connection,
        loop="asyncio",
        ws="none",
        lifespan="off",
        backlog=_BACKLOG,
        proxy_headers=False,  # a guard must see who really connected
        server_header=False,
        access_log=False,  # an address may hold a token
        log_config=None,
        log_level="error",
    )
    config.load()
    config.ssl = tls
    server = uvicorn.Server(config)
    with _Listener(listening) as listener:

        def run() -> None:
            # Windows' own loop would not call the listener's `accept`.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(server.serve([listener]))

        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join(_LEAVING_S)


def guarded(app: ASGIApp, admit: Callable[[Request], None] = lambda _: None) -> ASGIApp:
    """No route can be added without the headers, or without `admit`, which raises HTTPException to refuse."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = app
        try:
            admit(Request(scope))
        except HTTPException as refusal:
            answer = PlainTextResponse(refusal.detail, refusal.status_code, refusal.headers)
        await answer(scope, receive, send_with_headers)

    return guard


def static_routes(folder: Path, finish: Callable[[Request, Response], None] = lambda *_: None) -> list[Route]:
    """index.html at /, and the rest under /static. They are read once, so that an upgrade mixes nothing."""

    def route(path: Path) -> Route:
        content = path.read_bytes()

        async def endpoint(request: Request) -> Response:
            finish(request, response := Response(content, media_type=_MEDIA_TYPES[path.suffix]))
            return response

        return Route("/" if path.name == "index.html" else f"/static/{path.relative_to(folder).as_posix()}", endpoint)

    return [route(path) for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES]


async def read_bytes(request: Request, largest_bytes: int) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            async for part in request.stream():
                body += part
                if len(body) > largest_bytes:
                    raise HTTPException(413, f"A request is limited to {largest_bytes} bytes.")
    except (TimeoutError, ClientDisconnect) as error:
        raise HTTPException(408, "The request did not arrive whole; try again.") from error
    return bytes(body)


async def read_json(request: Request, shape: type[Shape], largest_bytes: int = LARGEST_BODY_BYTES) -> Shape:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send JSON, with Content-Type: application/json.")
    try:
        return shape.model_validate_json(await read_bytes(request, largest_bytes))
    except ValidationError as error:
        raise _refusal(error) from error


def read_query(request: Request, shape: type[Shape]) -> Shape:
    try:
        return shape.model_validate(dict(request.query_params))
    except ValidationError as error:
        raise _refusal(error) from error


def _refusal(error: ValidationError) -> HTTPException:
    problem = error.errors()[0]
    return HTTPException(400, ": ".join([*map(ascii, problem["loc"]), problem["msg"]]))
