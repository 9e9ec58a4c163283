"""Chooses a sound input or output by name. PortAudio's own numbers change whenever something is plugged in."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from gaitd.errors import GaitdError

Side: TypeAlias = Literal["input", "output"]

_ALSA_SLOT = re.compile(r" \(hw:\d+,\d+\)$")
_IN_USE = "one that another program holds is not listed"
KEYS: dict[Side, str] = {"input": "device", "output": "output_device"}


@dataclass(frozen=True)
class Card:
    """One side of a sound device."""

    index: int
    name: str
    host_api: str
    channels: int
    rate_hz: float
    is_default: bool
    side: Side = "input"

    @property
    def description(self) -> str:
        channels = f"{self.channels} {self.side.removesuffix('put')}"
        return f"{self.name} ({self.host_api}, {channels}, {self.rate_hz:g} Hz{', default' if self.is_default else ''})"

    def channels_to_open(self, channel: int | None) -> int:
        """Asked for one channel of a stereo card, a sound server would mix the two. WASAPI gives all or none."""
        if channel and channel > self.channels:
            key = "channel" if self.side == "input" else "output_channel"
            raise GaitdError(f"{self.name!r} has no channel {channel}; set {key} from 1 to {self.channels}")
        return self.channels if "WASAPI" in self.host_api else min(self.channels, max(2, channel or 0))


def choose(cards: list[Card], name: str | None, side: Side = "input") -> Card:
    """The default one, or the one with this name, or else the only one with this in its name. Case is ignored."""
    cards = [each for each in cards if each.side == side]
    if not cards:
        raise GaitdError(f"there is no sound {side}; plug the card in ({_IN_USE})")
    if name is None:
        if default := next((each for each in cards if each.is_default), None):
            return default
        raise GaitdError(f"there is no default sound {side}; set {KEYS[side]} to one of {_names(cards)}")
    matches = _matching(cards, name)
    if not matches:
        raise GaitdError(f"no sound {side} is named {name!r}; there are {_names(cards)} ({_IN_USE})")
    if len(matches) > 1:
        raise GaitdError(f"{name!r} fits several sound {side}s; set {KEYS[side]} to one of {_names(matches)}")
    return matches[0]


def lasting_name(cards: list[Card], chosen: Card) -> str:
    """Without ALSA's card number, which may change on replugging, unless that is all that tells two cards apart."""
    short = _ALSA_SLOT.sub("", chosen.name)
    return short if _matching([each for each in cards if each.side == chosen.side], short) == [chosen] else chosen.name


def names_fitting(names: list[str], words: str) -> list[str]:
    """Those that are these words, or else those that hold them. Case is ignored."""
    wanted = words.casefold()
    return [name for name in names if name.casefold() == wanted] or [n for n in names if wanted in n.casefold()]


def _matching(cards: list[Card], name: str) -> list[Card]:
    fitting = names_fitting([each.name for each in cards], name)
    matches = [each for each in cards if each.name in fitting]
    # Windows lists a card once for each of its sound systems, and WASAPI knows the card's own rate.
    matches.sort(key=lambda each: "WASAPI" not in each.host_api)
    return [each for each in matches if each.host_api == matches[0].host_api]


def _names(cards: list[Card]) -> str:
    return ", ".join(dict.fromkeys(repr(each.name) for each in cards))
