"""What every sensor provides: a front end that marks motion, and methods that compare walkers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

from gaitd.errors import GaitdError
from gaitd.learn.odds import Odds
from gaitd.registry import Registry
from gaitd.signals import Array, Quantity, StreamInfo

WALKING = "walking"
TOWARD = "toward"
AWAY = "away"


@dataclass(frozen=True)
class Hop:
    """The next fraction of a second of conditioned signal."""

    signal: Array  # time first, at the sensor's `rate_hz`
    motion: str | None  # WALKING, TOWARD or AWAY; None while nothing moves
    wavelength_m: float | None = None  # of a sonar's tone, which turns its frequencies into speeds
    lasts_s: float = 0.0  # for which its motion is sure to go on, so that the daemon can sleep longer


class Frontend(Protocol):
    """Conditions one unbroken run of evenly spaced samples, in bounded memory.

    The hops, flush included, cover the run from its first sample, and do not depend on how it was cut into blocks.
    """

    @property
    def rows_wanted(self) -> int:
        """Fewer new rows than this can bring no hop, so the daemon sleeps until they have come. 1 is always safe."""
        ...

    def push(self, samples: Array) -> list[Hop]: ...

    def flush(self) -> list[Hop]:
        """The run has ended: give up what was held back."""
        ...

    def readings(self) -> dict[str, float]:
        """Figures for status events, with units in their names, such as `carrier_hz`."""
        ...


def check_rate(info: StreamInfo, lowest_hz: float, to_show: str) -> None:
    """For a front end. A rate measured from uneven timestamps may fall short of the nominal one."""
    if not 0.95 * lowest_hz <= info.rate_hz < math.inf:
        raise GaitdError(f"a rate of {info.rate_hz:g} Hz cannot show {to_show}; record at {lowest_hz:g} Hz or more")


@dataclass(frozen=True)
class Passage:
    """Consecutive hops with one motion. A walk is one passage or more."""

    signal: Array
    rate_hz: float
    motion: str
    start_s: float = 0.0  # on the device's clock
    wavelength_m: float | None = None  # as its hops have it

    @property
    def duration_s(self) -> float:
        return len(self.signal) / self.rate_hz

    def opening(self, duration_s: float) -> "Passage":
        """As an early look sees it."""
        return replace(self, signal=self.signal[: round(duration_s * self.rate_hz)])

    def part(self, first_row: int, end_row: int) -> "Passage":
        return replace(self, signal=self.signal[first_row:end_row], start_s=self.start_s + first_row / self.rate_hz)


@dataclass(frozen=True)
class Verdict:
    """The answer of a method that decides by a rule of its own, as the published ones do."""

    scores: Array  # one per subject, finite; higher is more alike, on one scale across walks
    accepted: bool  # whether the best-scoring subject is named
    confidence: float  # that the best-scoring subject is the walker, 0 to 1


Template: TypeAlias = dict[str, Array]


class Model(Protocol):
    """Compares walks with a fixed list of subjects: people, or a task's labels. Shared between threads."""

    def evidence(self, passage: Passage) -> Array | None:
        """Statistics of one shape that add up over passages, or None if this passage gives nothing."""
        ...

    def verdict(self, evidence: Array) -> Odds | Verdict: ...


class Method(Protocol):
    """A way to tell subjects apart. It is deterministic."""

    @property
    def version(self) -> str:
        """Changes whenever `summarise` would give another result, which outdates cached templates."""
        ...

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        """The slow part, cached for each subject, from the passages of each of their recordings."""
        ...

    def build(self, templates: Sequence[Template]) -> Model:
        """The quick part, redone whenever the subjects change. There is at least one."""
        ...


@dataclass(frozen=True)
class Finding:
    """One line of `gaitd doctor`."""

    check: str
    result: str
    cure: str | None = None  # None if all is well


@dataclass(frozen=True)
class Sensor:
    kind: str
    quantity: Quantity
    frontend: Callable[[StreamInfo], Frontend]  # raises GaitdError for a rate or channel count that cannot work
    is_gait: Callable[[Passage], bool]  # tells walking from other motion; every method can use what it accepts
    examine: Callable[[StreamInfo, Array], list[Finding]]  # a few seconds of raw, finite samples
    rate_hz: float  # of the conditioned signal
    bridge_s: float  # a gap up to this long is interpolated; a longer one ends the passage
    passage_s: float  # longer motion is cut into passages of one to two times this
    pause_s: float  # stillness that ends a walk
    enrol_s: float  # walking that a live enrolment asks for
    stranger_rate: float  # the default share of strangers' walks that may be given a name
    methods: Registry[Method]
    tasks: Mapping[str, Registry[Method]] = field(default_factory=dict)  # for `train` and `classify`
    zone_weight: float = 1.0  # of its scores, beside those of other kinds of sensor
    other_quantities: tuple[Quantity, ...] = ()  # that the front end takes as well
    split: Callable[[Passage], list[Passage]] | None = None  # into the stretches that `is_gait` judges, in order
    first_look_s: float = 1.0  # of motion, before a growing passage is first looked at
    eager_s: float = 0.0  # until a walk is this long, looks follow each other quickly
    good_rate_hz: float = 0.0  # a slower device works, but enrolment says that a faster one would work better
    # For a recording with no walk. The first completes "it has 3 s of motion, but"; the second is by absent reading.
    lacks_gait: str = "no steady walking; record five strides or more in a row"
    needed_readings: Mapping[str, str] = field(default_factory=dict)
    how_to_walk: str = ""  # what the console tells someone who is being enrolled
    walkers: str | None = None  # "module:attribute" of a `simulate.scene.Script`, on which the contract test runs
    shortest_walk_s: float = 0.0  # `is_gait` accepts nothing shorter, so a daemon can sleep longer while all is still

    def walking_parts(self, passage: Passage) -> list[Passage]:
        """What a method may be given of this motion, in order."""
        return [part for part in (self.split(passage) if self.split else [passage]) if self.is_gait(part)]

    def check_stream(self, info: StreamInfo) -> None:
        """Raises GaitdError for a device or file that this sensor cannot use."""
        if info.sensor not in (None, self.kind):
            raise GaitdError(f"the device is a {info.sensor} sensor, not a {self.kind}; correct `sensor` or the port")
        if info.quantity not in (self.quantity, *self.other_quantities):
            raise GaitdError(
                f"this holds {info.quantity}, but the {self.kind} sensor needs {self.quantity}; "
                "choose the sensor that made it"
            )
        self.frontend(info)

    def check_identifies(self) -> None:
        """Raises GaitdError for a sensor that has only tasks."""
        self.methods.resolve(None)
