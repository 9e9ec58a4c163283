"""An analogue accelerometer on a National Instruments card, such as an ADXL330 on a USB-6008."""

import re
import time
import uuid
from collections.abc import Generator, Iterator
from threading import Event
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from gaitd.drivers.base import Device, Driver, Faults, Message, Settings
from gaitd.drivers.nidaq.card import Acquisition, Overrun, acquiring, local_cards
from gaitd.drivers.nidaq.errors import explained
from gaitd.drivers.nidaq.remote import session
from gaitd.errors import GaitdError
from gaitd.formats.limits import TABLE_RATES_HZ
from gaitd.signals import STANDARD_GRAVITY_MPS2, Block, Quantity, StreamInfo

_AXES = 3
_POLL_S = 0.04
_MOST_OVERRUNS_IN_A_ROW = 5
# The ADXL330 is ratiometric: 300 mV/g and 1.5 V at zero g on a supply of 3 V.
_SUPPLY_SHARE_PER_G = 0.1
_SUPPLY_SHARE_AT_ZERO_G = 0.5


class NidaqSettings(Settings):
    device: str = Field("Dev1", pattern=r"^[\w-]+$", description="the card's name, such as Dev1")
    channels: str = Field(
        "ai0:2",
        validate_default=True,
        max_length=100,
        description="three different inputs for x, y and z, such as ai0:2 or ai2,ai0,ai1",
    )
    rate_hz: float = Field(
        1000.0,
        ge=TABLE_RATES_HZ[0],
        le=TABLE_RATES_HZ[1],
        description=f"samples a second on each channel, from {TABLE_RATES_HZ[0]} to {TABLE_RATES_HZ[1]}",
    )
    terminal: Literal["diff", "rse", "nrse", "pseudo_diff"] = Field(
        "diff", description="diff, rse, nrse or pseudo_diff"
    )
    range_v: float = Field(4.0, gt=0, le=100, description="the largest volts to measure, of either sign, such as 4")
    supply_v: float = Field(3.3, ge=1.8, le=3.6, description="the ADXL330's supply, from 1.8 to 3.6 V")
    scale: float | None = Field(None, description="m/s² for each volt; not 0")
    offset: float | None = Field(None, description="the volts at zero acceleration")
    server: str | None = Field(None, description="HOST:PORT of an NI gRPC Device Server, such as localhost:31763")
    timeout_s: float = Field(
        4.0, gt=0, le=3600, description="seconds without samples before reconnecting: above 0, up to 3600"
    )

    @field_validator("channels")
    @classmethod
    def _one_by_one(cls, text: str) -> str:
        numbers: list[int] = []
        for part in text.lower().split(","):
            if not (ends := re.fullmatch(r"ai(\d{1,3})(?::(?:ai)?(\d{1,3}))?", part.strip())):
                raise ValueError("not an analogue input")
            first, last = int(ends[1]), int(ends[2] or ends[1])
            numbers += range(first, last + 1) if first <= last else range(first, last - 1, -1)
        if not len(numbers) == len(set(numbers)) == _AXES:
            raise ValueError("not one input for each axis")
        return ",".join(f"ai{number}" for number in numbers)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("zero")
        return scale

    @field_validator("server")
    @classmethod
    def _host_and_port(cls, server: str | None) -> str | None:
        if server is not None:
            parts = re.fullmatch(r"(?:[\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", server, re.ASCII)
            if not (parts and 0 < int(parts[1]) < 65536):
                raise ValueError("not HOST:PORT")
        return server


class NidaqDriver(Driver):
    settings_type = NidaqSettings
    settings: NidaqSettings

    def __init__(self, settings: NidaqSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._task_name = f"gaitd-{uuid.uuid4().hex}"  # kept, to find the task that a broken link leaves on a server
        self._scale = settings.scale or STANDARD_GRAVITY_MPS2 / (_SUPPLY_SHARE_PER_G * settings.supply_v)
        self._offset = _SUPPLY_SHARE_AT_ZERO_G * settings.supply_v if settings.offset is None else settings.offset

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        settings = self.settings
        try:
            with (
                explained(settings.device, settings.server),
                session(settings.server, self._task_name, settings.timeout_s, stop) as options,
                acquiring(
                    self._task_name,
                    options,
                    device=settings.device,
                    channels=settings.channels.split(","),
                    terminal=settings.terminal,
                    range_v=settings.range_v,
                    rate_hz=settings.rate_hz,
                ) as card,
            ):
                yield StreamInfo(Quantity.ACCELERATION, card.rate_hz, _AXES, device_id=card.device_id)
                yield from self._poll(card, stop)
        except GaitdError:
            if not stop.is_set():  # stopping abandons a call to a silent server
                raise

    def _poll(self, card: Acquisition, stop: Event) -> Iterator[Message]:
        index = overruns_in_a_row = 0
        while not stop.wait(_POLL_S):
            try:
                volts = card.read_volts()
            except Overrun:
                overruns_in_a_row += 1
                if overruns_in_a_row > _MOST_OVERRUNS_IN_A_ROW:
                    raise GaitdError(
                        f"{self.settings.device} overruns at every start: lower `rate_hz`, or try another USB port"
                    ) from None
                # The card counts from 0 again, so only the host's clock knows the length of the gap.
                emptied_s = card.emptied_s
                card.restart()
                index += max(1, round((card.emptied_s - emptied_s) * card.rate_hz))
                yield Faults(overruns=1)
                continue
            if len(volts):
                yield Block(index, ((volts - self._offset) * self._scale).astype(np.float32))
                index += len(volts)
                overruns_in_a_row = 0
            elif time.monotonic() - card.emptied_s > self.settings.timeout_s:
                raise GaitdError(
                    f"{self.settings.device} has sent no samples for {self.settings.timeout_s:g} s: "
                    "unplug it and plug it in again, and turn off USB power saving"
                )

    @classmethod
    def discover(cls) -> list[Device]:
        """Most people have no NI card, so missing NI software is no fault here."""
        return [Device(description, {"device": name}) for name, description in local_cards().items()]
