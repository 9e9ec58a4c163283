"""A sound card, through PortAudio. child.py says why capture has a process of its own."""

import json
from collections.abc import Generator
from contextlib import closing
from threading import Event

import numpy as np

from gaitd.drivers.audio.child import Kind, ToneRequest
from gaitd.drivers.audio.devices import KEYS, Card, Side, choose, lasting_name
from gaitd.drivers.audio.process import CaptureProcess, Packet
from gaitd.drivers.audio.settings import TONE_RATE_HZ, TONES_HZ, AudioSettings, carries, too_slow
from gaitd.drivers.base import Device, Driver, Faults, Message
from gaitd.errors import GaitdError
from gaitd.signals import Block, Quantity, StreamInfo

START_S = 10.0  # for the sound system to list its devices
OPEN_S = 4.0  # for the first samples; a card that is replugged meanwhile is not noticed before this
SILENCE_S = 2.0


class AudioDriver(Driver):
    settings_type = AudioSettings
    settings: AudioSettings
    # Once a default has worked, gaitd waits for that card, and does not fall back on a built-in microphone or speaker.
    _default_name: str | None = None
    _default_output_name: str | None = None

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        if self.quantity is not Quantity.SOUND:
            raise GaitdError(f"a sound card cannot measure {self.quantity}; choose another driver for this sensor")
        with closing(CaptureProcess()) as process:
            cards = _list_cards(process, stop)
            if cards is None:
                return
            card, speaker = choose(cards, self.settings.device or self._default_name), None
            if self.settings.tone_hz:
                speaker = choose(cards, self.settings.output_device or self._default_output_name, "output")
            for message in self._capture(process, card, speaker, stop):
                if isinstance(message, StreamInfo):
                    self._default_name = lasting_name(cards, card)
                    self._default_output_name = lasting_name(cards, speaker) if speaker else None
                yield message

    def _capture(
        self, process: CaptureProcess, card: Card, speaker: Card | None, stop: Event
    ) -> Generator[Message, None, None]:
        channel, rate_hz = self.settings.channel, self._rate_hz(card)
        opened = card.channels_to_open(channel)
        columns = [channel - 1] if channel else list(range(min(2, opened)))
        process.request(card.index, opened, rate_hz, self._tone(speaker) if speaker else None)
        started = False
        while True:
            try:
                packet = process.receive(stop, SILENCE_S if started else OPEN_S)
            except TimeoutError:
                silent = f"{card.name!r} sends no samples"
                if speaker and not started:  # opening either of the two may hang
                    silent += f", or {speaker.name!r} does not open"
                raise GaitdError(f"{silent}; check its cable and the sound server") from None
            if packet is None:
                return
            if packet.kind != Kind.SAMPLES:
                raise self._failure(packet, speaker if speaker and packet.kind == Kind.NO_TONE else card)
            if not started:
                started = True
                yield StreamInfo(Quantity.SOUND, rate_hz, len(columns), device_id=card.name)
            if packet.overflows:
                yield Faults(overruns=packet.overflows)
            samples = np.frombuffer(packet.payload, dtype=np.float32).reshape(-1, opened)
            yield Block(packet.first_frame, samples.take(columns, axis=1))

    def _rate_hz(self, card: Card) -> float:
        tone_hz = self.settings.tone_hz
        rate_hz = float(self.settings.rate_hz or (_tone_rate_hz(card) if tone_hz else card.rate_hz))
        if tone_hz and not carries(rate_hz, tone_hz):
            raise GaitdError(
                f"the {card.side} {card.name!r} runs at {rate_hz:g} Hz, {too_slow(rate_hz, tone_hz)}; "
                f"if it is a Bluetooth headset, set {KEYS[card.side]} to a built-in or wired one"
            )
        return rate_hz

    def _tone(self, speaker: Card) -> ToneRequest:
        assert self.settings.tone_hz
        return ToneRequest(
            device=speaker.index,
            channels=speaker.channels_to_open(self.settings.output_channel),
            column=self.settings.output_channel - 1,
            rate_hz=round(self._rate_hz(speaker)),
            tone_hz=self.settings.tone_hz,
            amplitude=10 ** (self.settings.tone_dbfs / 20),
        )

    def _failure(self, packet: Packet, card: Card) -> GaitdError:
        cure = "close other programs that use it"
        if tone_hz := self.settings.tone_hz:
            if self._rate_hz(card) != card.rate_hz and carries(card.rate_hz, tone_hz):
                cure += f", or set rate_hz to its own {card.rate_hz:g}"
        elif self.settings.rate_hz:
            cure += f", or leave rate_hz out to use its own {card.rate_hz:g} Hz"
        if card.side == "output":
            cure = f"check its cable, {cure}, or choose another output_device"
        doing = "capture from" if card.side == "input" else "play the tone on"
        return GaitdError(f"cannot {doing} {card.name!r}: {packet.payload.decode()}; {cure}")

    @classmethod
    def discover(cls) -> list[Device]:
        return sound_devices("input")


def sound_devices(side: Side) -> list[Device]:
    cards = _cards_now()
    return [Device(card.description, {KEYS[side]: lasting_name(cards, card)}) for card in cards if card.side == side]


def speaker_sonar(tone_hz: int, microphone_name: str | None, speaker_name: str | None) -> Device:
    """The settings that make a sonar of these two, or of the defaults. Nothing is opened or played."""
    if not TONES_HZ[0] <= tone_hz <= TONES_HZ[1]:
        raise GaitdError(f"the tone cannot be {tone_hz} Hz; give {TONES_HZ[0]} to {TONES_HZ[1]}, such as 20000")
    cards = _cards_now()
    pair = choose(cards, microphone_name), choose(cards, speaker_name, "output")
    settings: dict[str, str | int] = {KEYS[card.side]: lasting_name(cards, card) for card in pair}
    for card in pair:
        if not carries(card.rate_hz, TONES_HZ[0]):
            raise GaitdError(
                f"the {card.side} {card.name!r} runs at {card.rate_hz:g} Hz, too slowly for any tone, as a Bluetooth "
                f"headset does; name a built-in or wired one, or set it to {TONE_RATE_HZ} Hz in the sound settings"
            )
        if not carries(_tone_rate_hz(card), tone_hz):
            settings["rate_hz"] = TONE_RATE_HZ
    description = f"{pair[0].name} hears a tone from {pair[1].name}. Children and pets may hear it too."
    return Device(description, settings | {"tone_hz": tone_hz}, "sonar")


def _tone_rate_hz(card: Card) -> float:
    """ALSA gives 44100 Hz for whatever accepts it. Most sound servers run at 48000, and resampling takes the tone."""
    return TONE_RATE_HZ if (card.host_api, card.rate_hz) == ("ALSA", 44_100) else card.rate_hz


def _cards_now() -> list[Card]:
    with closing(CaptureProcess()) as process:
        return _list_cards(process, Event()) or []


def _list_cards(process: CaptureProcess, stop: Event) -> list[Card] | None:
    try:
        packet = process.receive(stop, START_S)
    except TimeoutError:
        raise GaitdError("the sound system does not answer; restart the sound server, or replug the card") from None
    if packet is None:
        return None
    if packet.kind == Kind.NO_LIBRARY:
        raise GaitdError(
            "sound capture needs the PortAudio library; on Debian, Ubuntu or Raspberry Pi OS: "
            "sudo apt install libportaudio2 (elsewhere the package is named portaudio)"
        )
    if packet.kind != Kind.CARDS:
        raise GaitdError(f"cannot list the sound inputs: {packet.payload.decode()}; check the sound server")
    return [Card(**fields) for fields in json.loads(packet.payload)]
