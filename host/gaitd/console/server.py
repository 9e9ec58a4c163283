"""The console's routes, served beside a running daemon. The page asks for what it lacks, so nothing is queued."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from gaitd.console import requests
from gaitd.console.access import Access
from gaitd.console.enroller import Cue
from gaitd.console.listener import Listener
from gaitd.console.plots import MOST_PLOTS
from gaitd.console.requests import B, Q
from gaitd.console.state import ConsoleState
from gaitd.daemon.service import Daemon
from gaitd.errors import GaitdError
from gaitd.http_server import guarded, read_json, read_query, serving, static_routes
from gaitd.setup.editor import ByHand, Editor

log = logging.getLogger(__name__)

_STATIC = Path(__file__).with_name("static")
_CURSOR = re.compile(r"([0-9]{1,6})-([0-9]{1,15})")
_OWNER_CHANGES = "Only the store's owner can change people or the set-up. Open the link that gaitd printed."
_OWNER_READS = "Only the store's owner can see this. Open the link that gaitd printed."


@contextmanager
def serve_console(daemon: Daemon, listener: Listener, cue: Cue | None = None) -> Iterator[None]:
    if not (listener.is_loopback or listener.certificate):
        log.warning("the console is not encrypted, so anyone on the network can read it and its token; add --https")
    tls = listener.certificate.server_context() if listener.certificate else None
    access = Access(listener.token, daemon.store.path)
    with ConsoleState(daemon, cue) as state, serving(make_app(state, access), listener.socket, "console", tls):
        yield


def make_app(state: ConsoleState, access: Access) -> ASGIApp:
    people_editor, enroller, setup = state.people_editor, state.people_editor.enroller, state.setup

    def layout(request: Request) -> Response:
        return _json(state.layout() | {"may_change": access.may_change(request)})

    async def news(request: Request) -> Response:
        query = request.query_params
        cursors = {int(index): int(at) for index, at in _CURSOR.findall(query.get("signals", ""))[:MOST_PLOTS]}
        walks = _number(query["walks"]) if "walks" in query else None
        return _json(state.news(_number(query.get("edition")), _number(query.get("seq")), cursors, walks))

    def metrics(request: Request) -> Response:
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(state.metrics), headers={"Content-Type": media_type})

    def private(path: str, shape: type[Q], read: Callable[[Q], dict[str, Any]]) -> Route:
        """What comes from the store is for its owner, as the store is."""

        def endpoint(request: Request) -> Response:
            if not access.may_change(request):
                raise HTTPException(403, _OWNER_READS)
            return _json(read(read_query(request, shape)))

        return Route(path, endpoint)

    def change(path: str, shape: type[B], act: Callable[[B], dict[str, Any] | None]) -> Route:
        async def endpoint(request: Request) -> Response:
            if not await run_in_threadpool(access.may_change, request):
                raise HTTPException(403, _OWNER_CHANGES)
            outcome = await run_in_threadpool(act, await read_json(request, shape))
            return _json({"enrolment": enroller.enrolment()} | (outcome or {}))

        return Route(path, endpoint, methods=["POST"])

    def edit(path: str, shape: type[B], act: Callable[[Editor, B], ByHand | None]) -> Route:
        def outcome(body: B) -> dict[str, Any]:
            by_hand = act(state.editor(), body)
            return {"by_hand": by_hand and asdict(by_hand)}

        return change(f"/api/setup/{path}", shape, outcome)

    routes = [
        Route("/api/news", news),
        Route("/api/layout", layout),
        Route("/metrics", metrics),
        private("/api/name", requests.NameQuery, lambda query: state.enrolled.about_name(query.name)),
        private("/api/recordings", requests.NameQuery, lambda query: state.enrolled.recordings(query.name)),
        private("/api/history", requests.HistoryQuery, lambda q: state.history.page(q.before, q.person, q.place)),
        private("/api/groups", requests.Query, lambda _: state.history.groups()),
        change("/api/enrol", requests.Enrolling, lambda b: enroller.start(b.name, b.source, b.seconds, may_ask=b.ask)),
        change("/api/answer", requests.Answering, lambda body: enroller.answer(body.number, body.name)),
        change("/api/cancel", requests.Body, lambda _: enroller.cancel()),
        change("/api/correct", requests.Correcting, lambda body: people_editor.correct(body.walks, body.name)),
        change("/api/rename", requests.Renaming, lambda body: people_editor.rename(body.name, body.new_name)),
        change("/api/merge", requests.Merging, lambda body: people_editor.merge(body.name, body.into)),
        change("/api/forget", requests.Person, lambda body: people_editor.forget(body.name)),
        change("/api/forget-recordings", requests.Recordings, lambda body: people_editor.forget_recordings(body.ids)),
        change("/api/forget-learnt", requests.Person, lambda body: people_editor.forget_learnt(body.name)),
        private("/api/setup", requests.Query, lambda _: setup.state()),
        private("/api/setup/choices", requests.Query, lambda _: setup.choices()),
        change("/api/setup/check", requests.SourceName, lambda body: setup.check(body.name)),
        change("/api/setup/pair", requests.SourceName, lambda body: setup.invite(body.name)),
        change("/api/setup/unpair", requests.SourceName, lambda body: setup.unpair(body.name)),
        edit("reload", requests.Body, lambda editor, _: editor.read_again()),
        edit("add-phone", requests.NewPhone, lambda editor, body: editor.add_phone(body.name, body.address)),
        edit("add-source", requests.NewSource, lambda editor, b: editor.add_source(b.common, b.driver, b.keys)),
        edit("change-source", requests.SourceChange, lambda editor, b: editor.change_source(b.name, b.common, b.keys)),
        edit("remove-source", requests.SourceName, lambda editor, body: editor.remove_source(body.name)),
        edit("set-broker", requests.Keys, lambda editor, body: editor.set_broker(body.keys)),
        edit("remove-broker", requests.Body, lambda editor, _: editor.remove_broker()),
        *static_routes(_STATIC, access.remember),
    ]
    app = Starlette(routes=routes, exception_handlers={GaitdError: _explain})
    app.router.redirect_slashes = False
    return guarded(app, access.admit)


async def _explain(_: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error), 422)


def _number(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,15}", text) else 0


def _json(content: Any) -> Response:
    return Response(json.dumps(content, separators=(",", ":")), media_type="application/json")
