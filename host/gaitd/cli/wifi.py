"""Pairs knee nodes that use Wi-Fi."""

import getpass
import ipaddress
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gaitd.cli.output import complain
from gaitd.errors import GaitdError

if TYPE_CHECKING:
    from gaitd.boards.micropython import Prompt

_TROUBLE = {
    "wrong password": "the network refused the node's password: repeat the command, and type it again",
    "no network": "the node has not found the network: check its name, and that it offers 2.4 GHz here",
    "out of memory": "the node has too little memory for TLS: use --rate-hz 100, and remove any boot.py from it",
    "wrong certificate": "the daemon at that address has another store: check --daemon and --store",
}


class WifiSetup:
    """The host's part of `gaitd flash knee --wifi`. Making one checks all that it can before a board is touched."""

    def __init__(
        self, network: str, daemon: str | None, name: str | None, config: Path | None, store: Path | None
    ) -> None:
        from gaitd.boards.knee_wifi import WifiPlan, check_network_name
        from gaitd.certificate import ensure_certificate
        from gaitd.config.reader import config_path
        from gaitd.drivers.wifi.driver import DEFAULT_PORT
        from gaitd.network import own_addresses
        from gaitd.pairing import FOLDER_NAME
        from gaitd.setup.config_file import check_writable
        from gaitd.setup.wifi_source import wifi_sources
        from gaitd.store import Store

        check_network_name(network)
        self._path, self._name = config_path(config), name
        check_writable(self._path)
        others = list(wifi_sources(self._path).values())
        own = own_addresses()
        usual_host, usual_port = others[0].address if others else ("0.0.0.0", DEFAULT_PORT)
        host, port = _daemon_address(daemon or (_only(own) if usual_host == "0.0.0.0" else usual_host), usual_port)
        # An address that is not this computer's is forwarded to it, as for a container.
        self._listen = f"{host if host in own or ipaddress.ip_address(host).is_loopback else '0.0.0.0'}:{port}"
        keys = Store(store).folder / FOLDER_NAME
        if shared := next((each for each in others if each.address[1] == port), None):
            keys = shared.keys
            if shared.address[0] in (host, "0.0.0.0"):
                self._listen = shared.listen
        self._plan = WifiPlan(network, _ask_password(network), host, port, keys)
        ensure_certificate(keys)

    def pair(self, board: "Prompt") -> None:
        from gaitd.boards import knee_wifi
        from gaitd.setup.config_file import replacing
        from gaitd.setup.wifi_source import with_node

        node = knee_wifi.node_id(board)
        text, name = with_node(self._path, node, self._listen, self._plan.keys, self._name)
        with replacing(self._path, text):
            knee_wifi.pair(board, node, self._plan)
        complain(f"the node is the source {name!r} in {self._path}; start the daemon, or run `gaitd reload`")


def check_joined(state: str | None) -> None:
    """A daemon that does not answer, or does not know the node, is as expected: it has yet to reload."""
    if state and state in _TROUBLE:
        raise GaitdError(_TROUBLE[state])


def _only(addresses: list[str]) -> str:
    if len(addresses) != 1:
        found = f"several addresses ({', '.join(addresses)})" if addresses else "no network address"
        raise GaitdError(f"this computer has {found}: say which the node should call, with --daemon ADDRESS")
    return addresses[0]


def _daemon_address(text: str, usual_port: int) -> tuple[str, int]:
    from gaitd.drivers.wifi.driver import parse_node_address

    try:
        host, port = parse_node_address(text if ":" in text else f"{text}:{usual_port}")
        if port and host != "0.0.0.0":
            return host, port
    except ValueError:
        pass
    raise GaitdError(
        f"the node cannot call {text!r}: give --daemon an IPv4 address, such as 192.168.1.20 or with :PORT"
    )


def _ask_password(network: str) -> str:
    """Never an option, which other users and the shell's history would see."""
    try:
        if sys.stdin.isatty():
            return getpass.getpass(f"Password of {network} (none for an open network): ")
        if line := sys.stdin.readline(200):
            return line.rstrip("\r\n").encode().decode()  # refuses bytes that were no text
    except (EOFError, UnicodeError):
        pass
    raise GaitdError("no Wi-Fi password was given: run this in a terminal, or pipe the password in as a line of text")
