"""What `run` and `demo` share: the console's options, and the listener that they ask for."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gaitd.console.listener import Listener

Console = Annotated[bool, typer.Option("--console", help="Serve a live web page, and /metrics for Prometheus.")]
Listen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="The console's address; implies it.  [default: 127.0.0.1:5557]")
]
TokenFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="For the console's token, which then is not logged. Made if missing."),
]
Https = Annotated[bool, typer.Option("--https", help="Encrypt the console, with the daemon's own certificate.")]


def listener_if_asked(
    console: bool,
    listen: str | None,
    token_file: Path | None,
    https: bool = False,
    store: Path | None = None,
    *,
    or_any_port: bool = False,
) -> "AbstractContextManager[Listener | None]":
    """Each of the options asks for the console. With no store, as in the demo, nothing of it needs to last."""
    if not (console or listen is not None or token_file or https):
        return nullcontext()
    from gaitd.console.listener import open_listener

    return open_listener(listen, token_file, store=store, https=https, or_any_port=or_any_port)
