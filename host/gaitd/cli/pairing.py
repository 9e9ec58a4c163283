"""Invites a phone's browser, and shuts out a phone or a node."""

import sys
from typing import Annotated

import typer

from gaitd.cli.options import ConfigFile
from gaitd.errors import GaitdError

SourceName = Annotated[str, typer.Argument(metavar="S", help="The device's source.")]


def pair(source: SourceName, config: ConfigFile = None) -> None:
    """Print a new link for a phone's browser, with its QR code."""
    import segno

    from gaitd.config.reader import load_config
    from gaitd.drivers.browser.driver import BrowserSettings
    from gaitd.pairing import INVITATION_S

    settings = load_config(config).source(source).settings
    if not isinstance(settings, BrowserSettings):
        raise GaitdError(f"the source {source!r} is no phone's browser; a node is paired by `gaitd flash knee --wifi`")
    link = settings.invite()
    if sys.stdout.isatty():
        segno.make_qr(link, error="m").terminal(compact=True)
    print(f"{link}\nOpen this on the phone while the daemon runs. It works once, within {INVITATION_S / 60:g} minutes.")


def unpair(source: SourceName, config: ConfigFile = None) -> None:
    """Revoke a phone's or a Wi-Fi node's credential. A running daemon refuses it at once."""
    from gaitd.config.reader import load_config

    settings = load_config(config).source(source)
    if not (pairing := settings.pairing):
        raise GaitdError(f"the source {source!r} is no Wi-Fi node or phone's browser, so it has no pairing")
    is_node = settings.driver == "wifi"
    device = f"{'node' if is_node else 'phone'} {pairing.node}"
    if not pairing.revoke():
        raise GaitdError(f"{device} is not paired in {pairing.folder}, so there is nothing to revoke")
    advice = " If it is lost, change the Wi-Fi password too: it holds that." if is_node else ""
    print(f"{device.capitalize()} is refused from now on.{advice}")
