"""The console's HTTP interface. The page asks for what it lacks, so nothing is ever queued for a browser."""

import asyncio
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from prometheus_client.exposition import choose_encoder
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaitd.console.access import Access
from gaitd.console.scopes import MOST_SCOPES
from gaitd.console.site import Site
from gaitd.errors import GaitdError

LARGEST_BODY_BYTES = 4096
_BODY_WAIT_S = 10.0
_STATIC = Path(__file__).with_name("static")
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
_CURSOR = re.compile(r"([0-9]{1,6})-([0-9]{1,15})")


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Person(_Body):
    name: str


class _Renaming(_Person):
    new_name: str


class _Enrolling(_Person):
    source: str
    seconds: float | None = Field(None, gt=0)


B = TypeVar("B", bound=_Body)


def make_app(site: Site, access: Access) -> ASGIApp:
    def layout(request: Request) -> Response:
        return _json(site.layout() | {"may_change": access.may_change(request)})

    async def news(request: Request) -> Response:
        query = request.query_params
        cursors = {int(index): int(at) for index, at in _CURSOR.findall(query.get("signals", ""))[:MOST_SCOPES]}
        return _json(site.news(_number(query.get("edition")), _number(query.get("seq")), cursors))

    def metrics(request: Request) -> Response:
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(site.metrics), headers={"Content-Type": media_type})

    def change(path: str, shape: type[B], act: Callable[[B], None]) -> Route:
        async def endpoint(request: Request) -> Response:
            if not await run_in_threadpool(access.may_change, request):
                raise HTTPException(403, "Only the store's owner can change people. Open the link that gaitd printed.")
            try:
                await run_in_threadpool(act, await _read_body(request, shape))
            except GaitdError as error:
                raise HTTPException(422, str(error)) from error
            return _json({"enrolment": site.desk.enrolment()})

        return Route(path, endpoint, methods=["POST"])

    def static(path: Path) -> Route:
        content, is_page = path.read_bytes(), path.name == "index.html"  # read once, so an upgrade mixes nothing

        async def endpoint(request: Request) -> Response:
            response = Response(content, media_type=_MEDIA_TYPES[path.suffix])
            access.remember(request, response)
            return response

        return Route("/" if is_page else f"/static/{path.relative_to(_STATIC).as_posix()}", endpoint)

    routes = [
        Route("/api/news", news),
        Route("/api/layout", layout),
        Route("/metrics", metrics),
        change("/api/enrol", _Enrolling, lambda body: site.desk.enrol(body.name, body.source, body.seconds)),
        change("/api/cancel", _Body, lambda _: site.desk.cancel()),
        change("/api/rename", _Renaming, lambda body: site.desk.rename(body.name, body.new_name)),
        change("/api/forget", _Person, lambda body: site.desk.forget(body.name)),
        *(static(path) for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES),
    ]
    app = Starlette(routes=routes)
    app.router.redirect_slashes = False
    return _guarded(app, access)


def _guarded(app: ASGIApp, access: Access) -> ASGIApp:
    """No route can be added without the guard and the headers."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = app
        try:
            access.admit(Request(scope))
        except HTTPException as refusal:
            answer = PlainTextResponse(refusal.detail, refusal.status_code, refusal.headers)
        await answer(scope, receive, send_with_headers)

    return guarded


async def _read_body(request: Request, shape: type[B]) -> B:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send JSON, with Content-Type: application/json.")
    body = b""
    try:
        async with asyncio.timeout(_BODY_WAIT_S):
            async for part in request.stream():
                if len(body := body + part) > LARGEST_BODY_BYTES:
                    raise HTTPException(413, f"A request is limited to {LARGEST_BODY_BYTES} bytes.")
        return shape.model_validate_json(body)
    except (TimeoutError, ClientDisconnect) as error:
        raise HTTPException(408, "The request did not arrive whole; try again.") from error
    except ValidationError as error:
        problem = error.errors()[0]
        raise HTTPException(400, ": ".join([*map(ascii, problem["loc"]), problem["msg"]])) from error


def _number(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,15}", text) else 0


def _json(content: Any) -> Response:
    return Response(json.dumps(content, separators=(",", ":")), media_type="application/json")
