"""The audio driver's keys, and which rates can carry a tone."""

from typing import Self

from pydantic import Field, model_validator

from gaitd.drivers.base import Settings
from gaitd.formats.limits import MAX_CHANNELS, SOUND_RATES_HZ

TONES_HZ = (17_000, 22_000)
TONE_RATE_HZ = 48_000  # carries every tone, and nearly every card has it
_ABOVE_TONE_HZ = 1000  # for the echo of a swinging foot, and the slope of the card's filter
_CHANNELS = f"a channel from 1 to {MAX_CHANNELS}"
_TONE_KEYS = ("tone_dbfs", "output_device", "output_channel")


class AudioSettings(Settings):
    device: str | None = Field(None, min_length=1, description="the name of a sound input, or part of it")
    channel: int | None = Field(None, ge=1, le=MAX_CHANNELS, description=_CHANNELS)
    rate_hz: int | None = Field(
        None,
        ge=SOUND_RATES_HZ[0],
        le=SOUND_RATES_HZ[1],
        description=f"a rate that the card offers, from {SOUND_RATES_HZ[0]} to {SOUND_RATES_HZ[1]}",
    )
    tone_hz: int | None = Field(
        None, ge=TONES_HZ[0], le=TONES_HZ[1], description=f"whole hertz from {TONES_HZ[0]} to {TONES_HZ[1]}"
    )
    tone_dbfs: float = Field(-20.0, ge=-60, le=-6, description="the tone's level, from -60 to -6")
    output_device: str | None = Field(None, min_length=1, description="the name of a sound output, or part of it")
    output_channel: int = Field(1, ge=1, le=MAX_CHANNELS, description=_CHANNELS)

    @model_validator(mode="after")
    def _check_tone(self) -> Self:
        if self.tone_hz is None:
            if key := next((key for key in _TONE_KEYS if key in self.model_fields_set), None):
                raise ValueError(f"`{key}` is for a tone, and there is none; set `tone_hz`, or leave `{key}` out")
        elif self.rate_hz and not carries(self.rate_hz, self.tone_hz):
            raise ValueError(f"`rate_hz` is {self.rate_hz}, {too_slow(self.rate_hz, self.tone_hz)}")
        return self


def carries(rate_hz: float, tone_hz: int) -> bool:
    return tone_hz + _ABOVE_TONE_HZ <= rate_hz / 2


def too_slow(rate_hz: float, tone_hz: int) -> str:
    """Ends a sentence that has named a rate."""
    highest_hz = int(rate_hz / 2 - _ABOVE_TONE_HZ) // 100 * 100
    lower = f", or `tone_hz = {highest_hz}` or less" if highest_hz >= TONES_HZ[0] else ""
    return f"which cannot carry a tone of {tone_hz} Hz and its echoes; set `rate_hz = {TONE_RATE_HZ}`{lower}"
