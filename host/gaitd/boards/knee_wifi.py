"""Pairs a knee node: puts its network, the daemon's address and certificate, and a credential on the board."""

import base64
import json
import re
import time
from dataclasses import dataclass, field
from pathlib import Path

from mpremote.transport import TransportExecError

from gaitd.boards.micropython import Prompt
from gaitd.certificate import ensure_certificate
from gaitd.errors import GaitdError
from gaitd.pairing import Pairing, new_credential

FILE = "wifi.json"

_JOIN_S = 20
_STATE = re.compile(rb"gaitd wifi: (?!joining)([a-z ]+)\r")


@dataclass(frozen=True)
class WifiPlan:
    network: str
    password: str = field(repr=False)
    host: str
    port: int
    keys: Path

    def __post_init__(self) -> None:
        is_key = re.fullmatch(r"[0-9a-fA-F]{64}", self.password)
        if self.password and not is_key and not (len(self.password) >= 8 and len(self.password.encode()) <= 63):
            raise GaitdError("a Wi-Fi password has 8 to 63 characters, or none for an open network: type it again")


def check_network_name(network: str) -> None:
    if not (network.isprintable() and 1 <= len(network.encode()) <= 32):
        raise GaitdError("a network's name has 1 to 32 bytes of text: give it to --wifi as your phone shows it")


def node_id(board: Prompt) -> str:
    """Refuses a board that has no radio or no TLS."""
    try:
        return board.evaluate("network.WLAN and machine.unique_id().hex()", imports="machine, network, tls")
    except TransportExecError as error:
        raise GaitdError(
            f"the board at {board.port} has no Wi-Fi, so its settings were not changed: it must be a Pico W, "
            "a Pico 2 W or an ESP32, with the MicroPython that is made for that board"
        ) from error


def board_file(plan: WifiPlan, node: str, credential: bytes) -> bytes:
    fields = {
        "network": plan.network,
        "password": plan.password,
        "host": plan.host,
        "port": plan.port,
        "certificate": base64.b64encode(ensure_certificate(plan.keys).der).decode(),
        "node": node,
        "credential": credential.hex(),
    }
    return json.dumps(fields, ensure_ascii=False).encode()  # MicroPython does not join escaped surrogates


def pair(board: Prompt, node: str, plan: WifiPlan) -> None:
    """The board first, so that a cable pulled halfway leaves its old pairing working."""
    credential = new_credential()
    board.write(FILE, board_file(plan, node, credential))
    Pairing(plan.keys, node).grant(credential)


def forget(board: Prompt) -> bool:
    """A node that no longer uses Wi-Fi need not carry its password. False if it had none."""
    if is_there := bool(board.transport.fs_exists(FILE)):
        board.evaluate(f"os.remove({FILE!r})")
    return is_there


def await_state(board: Prompt) -> str:
    """What a node that has just started says of its link, once it has joined the network or failed to."""
    heard, state, deadline_s = b"", "no network", time.monotonic() + _JOIN_S
    while state == "no network" and time.monotonic() < deadline_s:  # a first scan may miss it
        heard = heard[-100:] + board.transport.serial.read(4096)
        state = (_STATE.findall(heard) or [b"no network"])[-1].decode()
    return state
