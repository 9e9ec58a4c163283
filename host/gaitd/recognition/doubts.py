"""Signs that a recording is about to be enrolled under the wrong name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from gaitd.parallel import in_parallel
from gaitd.recognition.decisions import decide
from gaitd.recognition.gallery import Gallery, load_gallery
from gaitd.recognition.walks import passages_in
from gaitd.sensors.base import Sensor
from gaitd.store import Collection, NewRecording, Store
from gaitd.store.blobs import digest_of

_PASSAGES = 4  # of each recording, which is enough to be sure
_CLEAR_SHARE = 0.1  # of the usual stranger rate, or one new member in fifty would be doubted


@dataclass(frozen=True)
class Doubt:
    index: int  # of the recording
    person: str  # the name that it is given
    other: str  # whose it seems to be
    is_same_recording: bool

    @property
    def words(self) -> str:
        if self.is_same_recording:
            return f"this very walk is enrolled for {self.other!r} too, so the two will be confused"
        return f"this walk looks like {self.other!r}, not {self.person!r}"


def doubts_about(
    store: Store,
    sensor: Sensor,
    recordings: Sequence[NewRecording],
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
) -> list[Doubt]:
    """Ask before they are stored, since afterwards each looks like the name that it was given."""
    owners: dict[str, set[str]] = {}
    for entry in store.entries(Collection(sensor.kind)):
        owners.setdefault(entry.digest, set()).add(entry.person)
    gallery = Gallery()
    if set().union(*owners.values()):
        gallery = load_gallery(store, sensor, None, "", progress, sensor.stranger_rate * _CLEAR_SHARE)

    def digest_and_walker(new: NewRecording) -> tuple[str, str | None]:
        digest = digest_of(new.recording)
        if digest in owners or not set(gallery.subjects) - {new.person}:
            return digest, None
        return digest, decide(gallery, islice(passages_in(sensor, new.recording), _PASSAGES)).person

    doubts = []
    looks = in_parallel(digest_and_walker, recordings) if gallery.subjects else map(digest_and_walker, recordings)
    for index, (new, (digest, other)) in enumerate(zip(recordings, looks, strict=True)):
        same = owners.setdefault(digest, set())
        if others := sorted(same - {new.person}):
            doubts.append(Doubt(index, new.person, others[0], is_same_recording=True))
        elif not same and other not in (None, new.person):
            doubts.append(Doubt(index, new.person, str(other), is_same_recording=False))
        same.add(new.person)
    return doubts
