"""The knee's default method: signatures from random kernels. See docs/methods/accelerometer.md."""

from collections.abc import Iterator, Sequence

from gaitd.sensors.background import Background, Walker
from gaitd.sensors.knee.signature import SignatureExtractor
from gaitd.sensors.old_backgrounds import upgraded_signature
from gaitd.sensors.scored import ScoredMethod


class SignatureMethod(ScoredMethod):
    kind = "knee"
    revision = "3"
    datasets = ("knee-days", "knee-pace", "phone-pocket", "knee-sport", "phone-room")
    optional_datasets = ("knee-sport", "phone-room")
    extractor_type = SignatureExtractor
    opening_s = 2.4

    @classmethod
    def in_more_conditions(cls, walkers: Sequence[Walker]) -> Iterator[Walker]:
        from gaitd.sensors.knee.conditions import simulated, varied

        yield from (*walkers, *varied(walkers), *simulated())

    @classmethod
    def upgraded(cls, background: Background, shipped: Background) -> Background:
        return upgraded_signature(background, shipped)


SIGNATURE = SignatureMethod()
