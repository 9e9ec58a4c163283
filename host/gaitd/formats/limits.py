"""What a file may hold. Each limit lies well above real use."""

from gaitd.errors import GaitdError

MAX_RECORDING_BYTES = 4_000_000_000  # a WAV header can count little more
MAX_MANIFEST_BYTES = 20_000_000
MAX_C3D_BYTES = 200_000_000  # it is loaded whole
MAX_LOADED_BYTES = 200_000_000  # and so is a workbook or a TDMS file
MAX_EXPORT_FILES = 20_000
MAX_ZIP_RATIO = 100  # measurements shrink to about a third
MAX_LINE_CHARACTERS = 100_000
MAX_TITLE_LINES = 200
MAX_CHANNELS = 64
MAX_MAT_SENSORS = 16_384
MAX_UNSTREAMED_BYTES = 256_000_000  # an array saved column by column has to be read whole
TABLE_RATES_HZ = (5, 20_000)
SOUND_RATES_HZ = (8_000, 768_000)


def check_rate(path: object, rate_hz: float, allowed_hz: tuple[int, int], cure: str) -> None:
    low, high = allowed_hz
    if not low <= rate_hz <= high:
        raise GaitdError(f"{path}: its rate of {rate_hz:g} Hz is outside {low} to {high} Hz; {cure}")
