"""The daemon's figures for Prometheus. No label holds a person's name."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gaitd import __version__
from gaitd.console.people import People
from gaitd.console.plots import Plots
from gaitd.console.recent_events import RecentEvents
from gaitd.daemon.service import Daemon
from gaitd.events import Status, WalkEvent
from gaitd.recognition.gallery import identifies

_DECISIONS = get_args(WalkEvent.model_fields["decision"].annotation)
_COUNTS = {
    "samples": "Samples received.",
    "still_samples": "Samples that the device left out while it was at rest.",
    "lost_samples": "Samples never received, going by the sample index.",
    "overruns": "Samples that the device says it dropped.",
    "bad_frames": "Frames that were damaged on the way.",
    "dropped_samples": "Samples dropped because recognition fell behind.",
    "gaps": "Losses too long to bridge.",
}
_SOURCE = ["source", "sensor"]


def make_registry(daemon: Daemon, events: RecentEvents, enrolled: People, plots: Plots) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Figures(daemon, events, enrolled, plots))
    ProcessCollector(registry=registry)
    return registry


class _Figures(Collector):
    """Reads them when it is asked, so that they cost nothing otherwise."""

    def __init__(self, daemon: Daemon, events: RecentEvents, enrolled: People, plots: Plots) -> None:
        self._daemon, self._events, self._enrolled, self._plots = daemon, events, enrolled, plots

    def collect(self) -> Iterator[Metric]:
        release = GaugeMetricFamily("gaitd_build_info", "The release that is running.", labels=["version"])
        release.add_metric([__version__], 1)
        yield release
        yield from _health([source.status for source in self._daemon.sources.values()])
        yield from self._walks()
        yield self._people()
        yield GaugeMetricFamily("gaitd_console_signals", "Live signals being computed.", self._plots.watched)

    def _walks(self) -> Iterator[Metric]:
        counts, sources = self._events.walks(), self._daemon.config.sources
        walks = CounterMetricFamily("gaitd_walks", "Walks, by final decision.", labels=[*_SOURCE, "decision"])
        zoned = CounterMetricFamily(
            "gaitd_zone_walks", "A zone's walks, by final decision.", labels=["zone", "decision"]
        )
        for decision in _DECISIONS:  # from zero, or `increase` would miss the first
            for source in sources:
                if identifies(source.sensor):
                    walks.add_metric(
                        [source.name, source.sensor.kind, decision], counts[f"identity.{source.name}", decision]
                    )
            for zone in sorted({source.zone for source in sources if source.zone}):
                zoned.add_metric([zone, decision], counts[f"presence.{zone}", decision])
        yield from (walks, zoned)

    def _people(self) -> Metric:
        counts = Counter({source.sensor.kind: 0 for source in self._daemon.config.sources if identifies(source.sensor)})
        counts.update(each["sensor"] for person in self._enrolled.people.values() for each in person["sensors"])
        people = GaugeMetricFamily("gaitd_people_enrolled", "People enrolled for a kind of sensor.", labels=["sensor"])
        for sensor, count in sorted(counts.items()):
            people.add_metric([sensor], count)
        return people


def _health(statuses: list[Status]) -> Iterator[Metric]:
    up = GaugeMetricFamily("gaitd_source_up", "1 while the source is streaming.", labels=_SOURCE)
    trouble = GaugeMetricFamily("gaitd_source_trouble", "1 while its status tells of a fault.", labels=_SOURCE)
    rate = GaugeMetricFamily("gaitd_source_rate_hertz", "The sample rate, by the host's clock.", labels=_SOURCE)
    reading = GaugeMetricFamily("gaitd_source_reading", "The sensor's own figures.", labels=[*_SOURCE, "reading"])
    still = GaugeMetricFamily("gaitd_source_still", "1 while the device sends only a sign of life.", labels=_SOURCE)
    battery = GaugeMetricFamily("gaitd_source_battery_volts", "As the device last reported it.", labels=_SOURCE)
    counts = {name: CounterMetricFamily(f"gaitd_source_{name}", text, labels=_SOURCE) for name, text in _COUNTS.items()}
    for status in statuses:
        labels = [status.source, status.sensor]
        up.add_metric(labels, status.state == "streaming")
        trouble.add_metric(labels, status.detail is not None)
        still.add_metric(labels, status.still)
        if status.battery_v is not None:
            battery.add_metric(labels, status.battery_v)
        if status.measured_rate_hz is not None:
            rate.add_metric(labels, status.measured_rate_hz)
        for name, value in status.readings.items():
            reading.add_metric([*labels, name], value)
        for name, family in counts.items():
            family.add_metric(labels, getattr(status, name))
    yield from (up, trouble, still, battery, rate, reading, *counts.values())
