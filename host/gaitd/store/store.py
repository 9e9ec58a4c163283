"""What is kept: recordings, and a cache of the templates made from them."""

import hashlib
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.signals import Array, Block, Recording, StreamInfo
from gaitd.store import blobs
from gaitd.store.database import FILE_NAME, default_folder, transaction


@dataclass(frozen=True)
class Collection:
    """The recordings that one model learns from: a sensor's enrolments, or its examples for a task."""

    sensor: str
    task: str = ""


@dataclass(frozen=True)
class NewRecording:
    person: str
    origin: str
    recording: Recording
    label: str = ""


@dataclass(frozen=True)
class Entry:
    """A stored recording, without its samples."""

    id: int
    person: str
    sensor: str
    task: str
    label: str
    origin: str
    added: str
    walking_s: float
    digest: str

    @property
    def subject(self) -> str:
        return self.label if self.task else self.person


class Store:
    """Safe to use from several threads and processes at once."""

    def __init__(self, folder: Path | None = None, file_name: str = FILE_NAME) -> None:
        self.folder = (folder or default_folder()).expanduser().absolute()
        self.path = self.folder / file_name

    def revision(self) -> int:
        """Differs after any change to the recordings."""
        with transaction(self.path) as database:
            return database.execute("SELECT token FROM revision").fetchone()[0]

    def entries(self, collection: Collection | None = None) -> list[Entry]:
        query = "SELECT id, person, sensor, task, label, origin, added, walking_s, digest FROM recordings"
        with transaction(self.path) as database:
            entries = [Entry(*row) for row in database.execute(f"{query} ORDER BY id")]
        return [entry for entry in entries if collection in (None, Collection(entry.sensor, entry.task))]

    def recording(self, entry: Entry) -> Recording | None:
        """None if it has been forgotten since it was listed."""
        with transaction(self.path) as database:
            found = database.execute("SELECT info FROM recordings WHERE id = ?", (entry.id,)).fetchone()
        if found is None:
            return None
        try:
            info = StreamInfo.from_json(found[0])
        except (ValueError, TypeError, KeyError) as error:
            raise _damaged(entry) from error
        return Recording(info, _StoredBlocks(self.path, entry, info.channels))

    def add(
        self, collection: Collection, recordings: Sequence[tuple[NewRecording, float]], *, replace: bool = False
    ) -> list[int | None]:
        """Stores all of them, each with its seconds of walking, or none. Returns their ids; None if already there."""
        with self._change() as database:
            if replace:
                for table in ("recordings", "templates"):
                    database.execute(f"DELETE FROM {table} WHERE sensor = :sensor AND task = :task", asdict(collection))
            return [_insert(database, collection, new, walking_s) for new, walking_s in recordings]

    def copy_from(self, other: "Store", entries: Sequence[Entry]) -> list[Entry]:
        """All or nothing, checking every sample on the way. Returns those that were not here already."""
        copied = []
        with self._change() as database:
            for entry in entries:
                if recording := other.recording(entry):
                    new = NewRecording(entry.person, entry.origin, recording, entry.label)
                    row_id = _insert(database, Collection(entry.sensor, entry.task), new, entry.walking_s, entry.added)
                    same = "SELECT 1 FROM recordings WHERE person = ? AND digest = ?"
                    if not database.execute(same, (entry.person, entry.digest)).fetchone():
                        raise _damaged(entry)
                    copied += [entry] if row_id else []
        return copied

    def forget(self, person: str) -> int:
        """Erases a person's recordings and every template they went into. Returns the number of recordings."""
        with self._change() as database:
            database.execute(
                "DELETE FROM templates WHERE (sensor, task, subject) IN (SELECT sensor, task, "
                "CASE task WHEN '' THEN person ELSE label END FROM recordings WHERE person = ?)",
                (person,),
            )
            return database.execute("DELETE FROM recordings WHERE person = ?", (person,)).rowcount

    def rename(self, person: str, new_name: str) -> int:
        """Their recordings keep their ids, and no model need be rebuilt. Returns the number of recordings."""
        with self._change() as database:
            taken = database.execute("SELECT 1 FROM recordings WHERE person = ?", (new_name,)).fetchone()
            renamed = database.execute("UPDATE recordings SET person = ? WHERE person = ?", (new_name, person)).rowcount
            if renamed and taken and new_name != person:  # two people's walks, once mixed, could not be parted
                raise GaitdError(f"someone is called {new_name!r} already; choose another name, or forget them first")
            database.execute(
                "UPDATE OR REPLACE templates SET subject = ? WHERE task = '' AND subject = ?", (new_name, person)
            )
            return renamed

    def templates(self, collection: Collection, method: str) -> dict[tuple[str, str], dict[str, Array]]:
        """The undamaged cached templates, by subject and fingerprint."""
        rows = []
        with suppress(GaitdError), transaction(self.path) as database:  # the recordings may have survived
            rows = database.execute(
                "SELECT subject, fingerprint, CAST(arrays AS BLOB) FROM templates "
                "WHERE sensor = ? AND task = ? AND method = ?",
                (collection.sensor, collection.task, method),
            ).fetchall()
        templates = {}
        for subject, sealed, blob in rows:
            mark = str(sealed).rpartition(" ")[0]
            if blob and sealed == _sealed(mark, blob) and (arrays := blobs.unpack_arrays(blob)):
                templates[subject, mark] = arrays
        return templates

    def cache_template(
        self, made_from: Sequence[Entry], method: str, fingerprint: str, arrays: dict[str, Array]
    ) -> None:
        """Does nothing if the store is busy, full or read-only, or if one of those recordings is gone or renamed."""
        first, blob = made_from[0], blobs.pack_arrays(arrays)
        with suppress(GaitdError), transaction(self.path, write=True, wait_s=1.0) as database:
            # Otherwise a slow fit could put back what `forget` has just erased, or undo a `rename`.
            unchanged = "SELECT 1 FROM recordings WHERE id = ? AND person = ?"
            if all(database.execute(unchanged, (entry.id, entry.person)).fetchone() for entry in made_from):
                database.execute(
                    "INSERT OR REPLACE INTO templates VALUES (?, ?, ?, ?, ?, ?)",
                    (first.sensor, first.task, first.subject, method, _sealed(fingerprint, blob), blob),
                )

    @contextmanager
    def _change(self) -> Iterator[sqlite3.Connection]:
        with transaction(self.path, write=True) as database:
            yield database
            database.execute("UPDATE revision SET token = random()")


@dataclass(frozen=True)
class _StoredBlocks:
    """Reads one block at a time, so that a slow consumer holds neither memory nor a lock."""

    path: Path
    entry: Entry
    channels: int

    def __iter__(self) -> Iterator[Block]:
        position = 0
        while True:
            with transaction(self.path) as database:
                row = database.execute(
                    "SELECT first_index, samples, times_s FROM blocks WHERE recording = ? AND position = ?",
                    (self.entry.id, position),
                ).fetchone()
            if row is None:
                return
            try:
                yield blobs.unpack_block(row[0], row[1], row[2], self.channels)
            except (zlib.error, ValueError, TypeError) as error:
                raise _damaged(self.entry) from error
            position += 1


def _sealed(fingerprint: str, blob: bytes) -> str:
    """Ties a template to its row: an intact archive may still hold the wrong arrays, or another person's."""
    return f"{fingerprint} {hashlib.sha256(blob).hexdigest()}"


def _damaged(entry: Entry) -> GaitdError:
    return GaitdError(
        f"the stored recording {entry.origin!r} of {entry.person!r} is damaged; "
        "restore the store from a backup, or forget that person and enrol them again"
    )


def _insert(
    database: sqlite3.Connection, collection: Collection, new: NewRecording, walking_s: float, added: str = ""
) -> int | None:
    key = (new.person, collection.sensor, collection.task, new.label)
    info = new.recording.info
    origin = new.origin.encode(errors="replace").decode()  # a file name need not be valid text
    row_id = database.execute(
        "INSERT INTO recordings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, '')",
        (*key, origin, added or datetime.now(UTC).isoformat(timespec="seconds"), walking_s, info.to_json()),
    ).lastrowid
    digest = hashlib.sha256(repr(float(info.rate_hz)).encode())
    for position, block in enumerate(blobs.large_blocks(new.recording)):
        digest.update(block.samples.astype("<f4").tobytes())
        database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", (row_id, position, *blobs.pack_block(block)))
    same = "SELECT 1 FROM recordings WHERE person = ? AND sensor = ? AND task = ? AND label = ? AND digest = ?"
    if database.execute(same, (*key, digest.hexdigest())).fetchone():
        database.execute("DELETE FROM recordings WHERE id = ?", (row_id,))
        return None
    database.execute("UPDATE recordings SET digest = ? WHERE id = ?", (digest.hexdigest(), row_id))
    return row_id
