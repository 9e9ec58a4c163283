"""What is kept: recordings, and a cache of the templates made from them."""

import hashlib
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.names import did_you_mean
from gaitd.signals import Array, Block, Recording, StreamInfo
from gaitd.store import blobs, history
from gaitd.store.database import BUSY_WAIT_S, FILE_NAME, default_folder, transaction
from gaitd.store.entries import NOBODY, Collection, Entry, How, NewRecording

# For each sensor.
MOST_LEARNT = 12  # of each person
MOST_OF_NOBODY = 12
_COARSEST_STAMP_S = 2.5  # FAT's are 2 s apart


class Store:
    """Safe to use from several threads and processes at once."""

    def __init__(self, folder: Path | None = None, file_name: str = FILE_NAME) -> None:
        self.folder = (folder or default_folder()).expanduser().absolute()
        self.path = self.folder / file_name
        self.history = history.History(self._transaction)
        self._known_revision: tuple[object, int] = None, 0

    def revision(self) -> int:
        """Differs after any change to the recordings."""
        mark, (known_mark, token) = _settled_mark(self.path), self._known_revision
        if mark is None or mark != known_mark:  # a daemon asks several times a second, and opening costs more
            with self._transaction() as database:
                token = database.execute("SELECT token FROM revision").fetchone()[0]
            self._known_revision = mark, token
        return token

    def entries(self, collection: Collection | None = None, *, nobody: bool = False) -> list[Entry]:
        """`nobody` adds the walks that were corrected as nobody enrolled."""
        with self._transaction() as database:
            entries = [entry for entry in _entries(database) if nobody or entry.person != NOBODY]
        return [entry for entry in entries if collection in (None, Collection(entry.sensor, entry.task))]

    def recording(self, entry: Entry) -> Recording | None:
        """None if it has been forgotten since it was listed."""
        with self._transaction() as database:
            found = database.execute("SELECT info FROM recordings WHERE id = ?", (entry.id,)).fetchone()
        if found is None:
            return None
        try:
            info = StreamInfo.from_json(found[0])
        except (ValueError, TypeError, KeyError) as error:
            raise _damaged(entry) from error
        return Recording(info, _StoredBlocks(self._transaction, entry, info.channels))

    def add(
        self, collection: Collection, recordings: Sequence[tuple[NewRecording, float]], *, replace: bool = False
    ) -> list[int | None]:
        """Stores all of them, each with its seconds of walking, or none. Returns their ids; None if already there."""
        with self._change() as database:
            if replace:
                database.execute("DELETE FROM recordings WHERE sensor = :sensor AND task = :task", asdict(collection))
            return [_insert(database, collection, new, walking_s) for new, walking_s in recordings]

    def copy_from(self, other: "Store", entries: Sequence[Entry]) -> list[Entry]:
        """All or nothing, checking every sample on the way. Returns those that were not here already."""
        copied = []
        with self._change() as database:
            for entry in entries:
                if recording := other.recording(entry):
                    new = NewRecording(entry.person, entry.origin, recording, entry.label, entry.how, entry.walk)
                    row_id = _insert(database, Collection(entry.sensor, entry.task), new, entry.walking_s, entry.added)
                    same = "SELECT 1 FROM recordings WHERE person = ? AND digest = ?"
                    if not database.execute(same, (entry.person, entry.digest)).fetchone():
                        raise _damaged(entry)
                    copied += [entry] if row_id else []
        return copied

    def correct(
        self, walks: Sequence[str], person: str | None, recordings: Sequence[tuple[str, NewRecording, float]]
    ) -> list[int]:
        """Says whose these walks were, in place of whatever was learnt from them or said of them before.

        Each recording comes with its sensor and its seconds of walking. Returns the ids that the walks now have.
        """
        with self._change() as database:
            history.relabel(database, walks, person)
            _erase(database, [e for e in _entries(database) if e.walk in walks and e.person != (person or NOBODY)])
            marks = [(walk,) for walk in walks]
            database.executemany("UPDATE recordings SET how = 'corrected' WHERE walk = ?", marks)
            kept = {entry.walk for entry in _entries(database)}
            for sensor, new, walking_s in recordings:
                if new.walk not in kept:
                    _insert(database, Collection(sensor), new, walking_s)
                    _keep_latest(database, NOBODY, sensor, "corrected", MOST_OF_NOBODY)
            if person is not None and not is_enrolled(database, person):
                raise GaitdError(
                    f"the samples are no longer held, so they cannot enrol {person!r}; correct a more recent walk"
                )
            return [entry.id for entry in _entries(database) if entry.walk in walks]

    def learn(self, sensor: str, new: NewRecording, walking_s: float) -> int | None:
        """The oldest learnt walk makes room. None if the person has gone, or the walk is stored already."""
        with self._change() as database:
            is_stored = database.execute("SELECT 1 FROM recordings WHERE walk = ?", (new.walk,)).fetchone()
            if is_stored or not is_enrolled(database, new.person):
                return None
            row_id = _insert(database, Collection(sensor), new, walking_s)
            _keep_latest(database, new.person, sensor, "learnt", MOST_LEARNT)
            return row_id

    def forget(self, person: str) -> int:
        """Erases a person's recordings, templates and history. Returns the number of recordings."""
        with self._change() as database:
            return database.execute("DELETE FROM recordings WHERE person = ?", (person,)).rowcount

    def forget_recordings(self, ids: Sequence[int]) -> list[Entry]:
        """All or none. Returns what was erased, which includes what those people had learnt since."""
        with self._change() as database:
            entries = {entry.id: entry for entry in _entries(database)}
            if absent := [each for each in ids if each not in entries]:
                raise GaitdError(f"there is no recording {absent[0]}; `gaitd recordings` lists them")
            _erase(database, [entries[each] for each in ids])
            kept = {entry.id for entry in _entries(database)}
            return [entry for entry in entries.values() if entry.id not in kept]

    def forget_history(self) -> int:
        with self._change() as database:
            return database.execute("DELETE FROM walks").rowcount

    def rename(self, person: str, new_name: str) -> int:
        """Their recordings keep their ids, and no model need be rebuilt. Returns the number of recordings."""
        with self._change() as database:
            if new_name != person and is_enrolled(database, person) and is_enrolled(database, new_name):
                raise GaitdError(
                    f"someone is called {new_name!r} already; choose another name, or merge them if they are one person"
                )
            database.execute(
                "UPDATE OR REPLACE templates SET subject = ? WHERE task = '' AND subject = ?", (new_name, person)
            )
            return database.execute("UPDATE recordings SET person = ? WHERE person = ?", (new_name, person)).rowcount

    def merge(self, person: str, into: str) -> int:
        """One person under two names. A recording that both have is kept once. Returns the number that moved."""
        if person == into:
            raise GaitdError(f"{person!r} cannot be merged into themselves; give the other name that they have")
        with self._change() as database:
            for name in (person, into):
                if not is_enrolled(database, name):
                    raise self.nobody_called(name, _entries(database))
            names = {"person": person, "into": into}
            database.execute("UPDATE walks SET person = :into WHERE person = :person", names)
            database.execute(
                "DELETE FROM recordings WHERE person = :person AND (sensor, task, label, digest) IN "
                "(SELECT sensor, task, label, digest FROM recordings WHERE person = :into)",
                names,
            )
            moved = database.execute("UPDATE recordings SET person = :into WHERE person = :person", names).rowcount
            for sensor in {entry.sensor for entry in _entries(database)}:
                _keep_latest(database, into, sensor, "learnt", MOST_LEARNT)
            return moved

    def nobody_called(self, name: str, entries: Iterable[Entry] | None = None) -> GaitdError:
        guess = did_you_mean(name, (entry.person for entry in (self.entries() if entries is None else entries)))
        return GaitdError(f"nobody called {name!r} is in {self.folder}{guess}; `gaitd people` lists who is")

    def templates(self, collection: Collection, method: str) -> dict[tuple[str, str], dict[str, Array]]:
        """The undamaged cached templates, by subject and fingerprint."""
        rows = []
        with suppress(GaitdError), self._transaction() as database:  # the recordings may have survived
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
        with suppress(GaitdError), self._transaction(write=True, wait_s=1.0) as database:
            # Otherwise a slow fit could put back what `forget` has just erased, or undo a `rename`.
            unchanged = "SELECT 1 FROM recordings WHERE id = ? AND person = ?"
            if all(database.execute(unchanged, (entry.id, entry.person)).fetchone() for entry in made_from):
                database.execute(
                    "INSERT OR REPLACE INTO templates VALUES (?, ?, ?, ?, ?, ?)",
                    (first.sensor, first.task, first.subject, method, _sealed(fingerprint, blob), blob),
                )

    def _transaction(
        self, write: bool = False, wait_s: float = BUSY_WAIT_S
    ) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self.path, write=write, wait_s=wait_s)

    @contextmanager
    def _change(self) -> Iterator[sqlite3.Connection]:
        """The templates and the history follow whatever is done to the recordings."""
        with self._transaction(write=True) as database:
            before = _entries(database)
            yield database
            after = _entries(database)
            kept = {(entry.id, entry.subject) for entry in after}
            database.executemany(
                "DELETE FROM templates WHERE sensor = ? AND task = ? AND subject = ?",
                {(e.sensor, e.task, e.subject) for e in before if (e.id, e.subject) not in kept},
            )
            history.follow(database, before, after)
            database.execute("UPDATE revision SET token = random()")


@dataclass(frozen=True)
class _StoredBlocks:
    """Reads one block at a time, so that a slow consumer holds neither memory nor a lock."""

    transaction: Callable[[], AbstractContextManager[sqlite3.Connection]]
    entry: Entry
    channels: int

    def __iter__(self) -> Iterator[Block]:
        position = 0
        while True:
            with self.transaction() as database:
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


def _settled_mark(path: Path) -> object:
    """Differs after any write to the file; None while a further write could still get the same time stamp."""
    with suppress(OSError):
        status = path.stat()
        if time.time() - status.st_mtime > _COARSEST_STAMP_S:
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def is_enrolled(database: sqlite3.Connection, person: str) -> bool:
    return bool(person and database.execute("SELECT 1 FROM recordings WHERE person = ?", (person,)).fetchone())


def _entries(database: sqlite3.Connection) -> list[Entry]:
    columns = "id, person, sensor, task, label, origin, added, walking_s, digest, how, walk"
    return [Entry(*row) for row in database.execute(f"SELECT {columns} FROM recordings ORDER BY id")]


def _erase(database: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """What was learnt after an enrolment may have been learnt because of it, so that goes too."""
    for entry in entries:
        database.execute("DELETE FROM recordings WHERE id = ?", (entry.id,))
        if entry.how != "learnt" and not entry.task:
            database.execute(
                "DELETE FROM recordings WHERE how = 'learnt' AND person = :person AND id > :id", asdict(entry)
            )


def _keep_latest(database: sqlite3.Connection, person: str, sensor: str, how: How, count: int) -> None:
    database.execute(
        "DELETE FROM recordings WHERE id IN (SELECT id FROM recordings WHERE person = ? AND sensor = ? AND how = ? "
        "ORDER BY id DESC LIMIT -1 OFFSET ?)",
        (person, sensor, how, count),
    )


def _sealed(fingerprint: str, blob: bytes) -> str:
    """Ties a template to its row: an intact archive may still hold the wrong arrays, or another person's."""
    return f"{fingerprint} {hashlib.sha256(blob).hexdigest()}"


def _damaged(entry: Entry) -> GaitdError:
    return GaitdError(
        f"the stored recording {entry.origin!r} of {entry.person!r} is damaged; "
        f"restore the store from a backup, or drop it with `gaitd forget --recording {entry.id}`"
    )


def _insert(
    database: sqlite3.Connection, collection: Collection, new: NewRecording, walking_s: float, added: str = ""
) -> int | None:
    key = (new.person, collection.sensor, collection.task, new.label)
    info, added = new.recording.info, added or datetime.now(UTC).isoformat(timespec="seconds")
    origin = new.origin.encode(errors="replace").decode()  # a file name need not be valid text
    row_id = database.execute(
        "INSERT INTO recordings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, '', ?, ?)",
        (*key, origin, added, walking_s, info.to_json(), new.how, new.walk),
    ).lastrowid
    digest = blobs.start_digest(info)
    for position, block in enumerate(blobs.large_blocks(new.recording)):
        digest.update(block.samples.astype("<f4").tobytes())
        database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", (row_id, position, *blobs.pack_block(block)))
    same = "SELECT 1 FROM recordings WHERE person = ? AND sensor = ? AND task = ? AND label = ? AND digest = ?"
    if database.execute(same, (*key, digest.hexdigest())).fetchone():
        database.execute("DELETE FROM recordings WHERE id = ?", (row_id,))
        return None
    database.execute("UPDATE recordings SET digest = ? WHERE id = ?", (digest.hexdigest(), row_id))
    return row_id
