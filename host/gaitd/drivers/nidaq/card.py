"""NI-DAQmx calls: listing cards, and one continuous task on the card's own clock."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from gaitd.drivers.nidaq.errors import OVERRUN_CODES, explained
from gaitd.errors import GaitdError
from gaitd.signals import Array

_BUFFER_S = 5  # at the highest rate, a full buffer still fits in one gRPC message of 4 MB


class Overrun(Exception):
    """A buffer overflowed, and the task gives nothing more until it is restarted."""


class Acquisition:
    """A running task. Reading never waits for samples, so a stalled card cannot hold up its caller."""

    def __init__(self, task: Any, channels: int, device_id: str) -> None:
        from nidaqmx.stream_readers import AnalogMultiChannelReader

        self.device_id = device_id
        self._task, self._channels = task, channels
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # it would ask the driver before every read
        task.start()
        self.emptied_s = time.monotonic()  # every sample taken before this has been read or lost
        self.rate_hz: float = task.timing.samp_clk_rate  # the card rounds the rate to a divisor of its clock

    def read_volts(self) -> Array:
        """The rows that have arrived, if any."""
        from nidaqmx import DaqError

        try:
            asked_s, rows = time.monotonic(), self._task.in_stream.avail_samp_per_chan
            volts = np.empty((self._channels, rows))
            if rows:
                if self._reader.read_many_sample(volts, rows, timeout=0.2) != rows:
                    raise Overrun  # the rest of `volts` is not samples
                self.emptied_s = asked_s
            else:
                self._task.is_task_done()  # raises the error that stopped the task, if one did
        except DaqError as error:
            if error.error_code in OVERRUN_CODES:
                raise Overrun from error
            raise
        return np.ascontiguousarray(volts.T)

    def restart(self) -> None:
        from nidaqmx import DaqError

        with suppress(DaqError):  # stopping may report the overrun again
            self._task.stop()
        self._task.start()
        self.emptied_s = time.monotonic()


@contextmanager
def acquiring(
    name: str, options: Any, *, device: str, channels: Sequence[str], terminal: str, range_v: float, rate_hz: float
) -> Iterator[Acquisition]:
    """`options` are those of a gRPC session, or None for a card on this computer."""
    from nidaqmx.constants import AcquisitionType, TerminalConfiguration

    card = _find(device, options)
    serial = card.serial_num  # 0 for a card that has none
    device_id = "-".join([*card.product_type.split(), f"{serial:08X}" if serial else card.name, *channels])
    with _fresh_task(name, options) as task:
        task.ai_channels.add_ai_voltage_chan(
            ",".join(f"{card.name}/{channel}" for channel in channels),
            terminal_config=TerminalConfiguration[terminal.upper()],
            min_val=-range_v,
            max_val=range_v,
        )
        task.timing.cfg_samp_clk_timing(
            rate_hz, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=round(_BUFFER_S * rate_hz)
        )
        yield Acquisition(task, len(channels), device_id)


def _find(device: str, options: Any) -> Any:
    from nidaqmx.system import System

    cards = list((System.remote(options) if options else System.local()).devices)
    for card in cards:
        if card.name.casefold() == device.casefold():
            return card
    others = f"set `device` to one of: {', '.join(card.name for card in cards)}" if cards else "check its USB cable"
    raise GaitdError(f"there is no NI card {device!r}: plug it in, or {others}")


@contextmanager
def _fresh_task(name: str, options: Any) -> Iterator[Any]:
    from nidaqmx import Task
    from nidaqmx.errors import Error

    if options:  # a server keeps a task through a broken link, and the card with it; this attaches and clears it
        Task(name, grpc_options=options).close()
    # The driver refuses a name twice, so here a task that could not be cleared must not hold on to it.
    task = Task(name if options else "", grpc_options=options)
    try:
        yield task
    finally:
        with suppress(Error):  # the failure that led here says more
            task.close()


def local_cards() -> dict[str, str]:
    """The description of each card with analogue inputs, by name. Empty without NI's client or driver."""
    try:
        from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError
        from nidaqmx.system import System
    except ImportError:
        return {}
    found = {}
    with explained("the list of cards", None), suppress(DaqNotFoundError, DaqNotSupportedError):
        for card in System.local().devices:
            with suppress(DaqError):  # one unplugged card must not hide the others
                if card.ai_physical_chans.channel_names:
                    found[card.name] = f"NI {card.product_type} (serial {card.serial_num:08X})"
    return found
