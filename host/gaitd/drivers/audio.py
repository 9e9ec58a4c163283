"""A sound card, through PortAudio. audio_child.py says why capture has a process of its own."""

import json
from collections.abc import Generator
from contextlib import closing
from threading import Event

import numpy as np
from pydantic import Field

from gaitd.drivers.audio_child import Kind
from gaitd.drivers.audio_inputs import Input, choose, lasting_name
from gaitd.drivers.audio_process import CaptureProcess
from gaitd.drivers.base import Device, Driver, Faults, Message, Settings
from gaitd.errors import GaitdError
from gaitd.formats.limits import MAX_CHANNELS, SOUND_RATES_HZ
from gaitd.signals import Block, Quantity, StreamInfo

START_S = 10.0  # for the sound system to list its inputs
OPEN_S = 4.0  # for the first samples; a card that is replugged meanwhile is not noticed before this
SILENCE_S = 2.0


class AudioSettings(Settings):
    device: str | None = Field(None, min_length=1, description="the name of a sound input, or part of it")
    channel: int | None = Field(None, ge=1, le=MAX_CHANNELS, description=f"a channel from 1 to {MAX_CHANNELS}")
    rate_hz: int | None = Field(
        None,
        ge=SOUND_RATES_HZ[0],
        le=SOUND_RATES_HZ[1],
        description=f"a rate that the card offers, from {SOUND_RATES_HZ[0]} to {SOUND_RATES_HZ[1]}",
    )


class AudioDriver(Driver):
    settings_type = AudioSettings
    settings: AudioSettings
    # Once the default input has worked, gaitd waits for that card, and does not fall back on a built-in microphone.
    _default_name: str | None = None

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        if self.quantity is not Quantity.SOUND:
            raise GaitdError(f"a sound card cannot measure {self.quantity}; choose another driver for this sensor")
        with closing(CaptureProcess()) as process:
            inputs = _list_inputs(process, stop)
            if inputs is None:
                return
            card = choose(inputs, self.settings.device or self._default_name)
            for message in self._capture(process, card, stop):
                if isinstance(message, StreamInfo):
                    self._default_name = lasting_name(inputs, card)
                yield message

    def _capture(self, process: CaptureProcess, card: Input, stop: Event) -> Generator[Message, None, None]:
        channel, rate_hz = self.settings.channel, float(self.settings.rate_hz or card.rate_hz)
        if channel and channel > card.channels:
            raise GaitdError(f"{card.name!r} has no channel {channel}; set channel from 1 to {card.channels}")
        # Asked for one channel of a stereo card, a sound server would mix the two. WASAPI gives all or none.
        opened = card.channels if "WASAPI" in card.host_api else min(card.channels, max(2, channel or 0))
        columns = [channel - 1] if channel else list(range(min(2, opened)))
        process.request(card.index, opened, rate_hz)
        started = False
        while True:
            try:
                packet = process.receive(stop, SILENCE_S if started else OPEN_S)
            except TimeoutError:
                raise GaitdError(f"{card.name!r} sends no samples; check its cable and the sound server") from None
            if packet is None:
                return
            if packet.kind != Kind.SAMPLES:
                cure = "close other programs that use it"
                if self.settings.rate_hz:
                    cure += f", or leave rate_hz out to use its own {card.rate_hz:g} Hz"
                raise GaitdError(f"cannot capture from {card.name!r}: {packet.payload.decode()}; {cure}")
            if not started:
                started = True
                yield StreamInfo(Quantity.SOUND, rate_hz, len(columns), device_id=card.name)
            if packet.overflows:
                yield Faults(overruns=packet.overflows)
            samples = np.frombuffer(packet.payload, dtype=np.float32).reshape(-1, opened)
            yield Block(packet.first_frame, samples.take(columns, axis=1))

    @classmethod
    def discover(cls) -> list[Device]:
        with closing(CaptureProcess()) as process:
            inputs = _list_inputs(process, Event()) or []
        return [
            Device(
                f"{card.name} ({card.host_api}, {card.channels} in, {card.rate_hz:g} Hz"
                f"{', default' if card.is_default else ''})",
                {"device": lasting_name(inputs, card)},
            )
            for card in inputs
        ]


def _list_inputs(process: CaptureProcess, stop: Event) -> list[Input] | None:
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
    if packet.kind != Kind.INPUTS:
        raise GaitdError(f"cannot list the sound inputs: {packet.payload.decode()}; check the sound server")
    return [Input(**fields) for fields in json.loads(packet.payload)]
