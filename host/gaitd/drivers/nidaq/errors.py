"""Turns the failures of NI's client into messages with a cure. The codes are those of `nidaqmx.error_codes`."""

from collections.abc import Iterator
from contextlib import contextmanager

from gaitd.errors import GaitdError

_HOST_OVERRUN_CODES = (-200279, -200222, -200283, -200613)
_CARD_OVERRUN_CODES = (-200361, -200010, -209829, -200004)
OVERRUN_CODES = _HOST_OVERRUN_CODES + _CARD_OVERRUN_CODES

_RESERVED_CODES = (-50103, -200022)
_LOST_CODES = (-50300, -50400, -50405, -88705, -88708, -88709, -88710, -89130, -200045, -200220, -200324, -201003)
_CURES = {
    -200170: "check `channels`",
    -200077: "check `terminal`, `channels`, `range_v` and `rate_hz`",
    -200081: "lower `rate_hz`",
    -200332: "lower `rate_hz`",
}


@contextmanager
def explained(device: str, server: str | None) -> Iterator[None]:
    try:
        from nidaqmx import errors
    except ImportError as error:
        raise _missing_client(error) from error
    try:
        yield
    except ImportError as error:  # the parts for gRPC are an extra, and are loaded on first use
        raise _missing_client(error) from error
    except OSError as error:  # on Linux the client lets the loader's error through
        raise GaitdError(f"NI's driver does not load ({error}): run `python -m nidaqmx installdriver`") from error
    except errors.DaqNotFoundError as error:
        raise GaitdError(
            "NI's driver, NI-DAQmx, is not installed: run `python -m nidaqmx installdriver`, "
            "or set `server` to a computer that has it"
        ) from error
    except errors.DaqNotSupportedError as error:
        raise GaitdError("NI-DAQmx does not run on this system: set `server` to a computer that has it") from error
    except errors.RpcError as error:  # not a DaqError
        raise GaitdError(
            f"no usable answer from {server} ({_one_line(error.description)}): "
            "check `server`, and that the NI gRPC Device Server runs there without TLS"
        ) from error
    except errors.DaqError as error:
        raise GaitdError(_describe(error.error_code, _one_line(str(error)), device, server)) from error
    except errors.Error as error:
        raise GaitdError(f"NI-DAQmx failed on {device} ({_one_line(str(error))}): update NI-DAQmx") from error


def _missing_client(error: ImportError) -> GaitdError:
    return GaitdError(f'NI\'s Python client is missing ({error}): run `pip install ".[nidaq]"` in a clone of gaitd')


def _describe(code: int, text: str, device: str, server: str | None) -> str:
    if code in _RESERVED_CODES:
        cure = ", or restart the server if that program has gone" if server else ""
        return (
            f"{device} is reserved (NI error {code}): "
            f"close the program that uses it, such as NI MAX or another gaitd{cure}"
        )
    if code in _LOST_CODES:
        return f"lost {device} (NI error {code}): check its USB cable, or unplug it and plug it in again"
    return f"NI error {code} on {device} ({text}): {_CURES.get(code, 'try the card in NI MAX, or replug it')}"


def _one_line(text: str) -> str:
    """Without the task's name and the code, which NI puts last."""
    return " ".join(text.split("Task Name:")[0].split("Status Code:")[0].split())
