"""Tables that say whose walk each file is."""

import logging
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.formats.limits import MAX_MANIFEST_BYTES
from gaitd.formats.table.reader import open_table

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ManifestRow:
    person: str
    file: Path
    label: str | None
    line: int
    columns: dict[str, str]  # every named column, by its lower-case name


def read_manifest(path: Path, *, labelled: bool = False) -> list[ManifestRow]:
    """Every row has a person and a file, and a label if `labelled`. The files are not opened."""
    required = ["person", "file", "label"] if labelled else ["person", "file"]
    table = open_table(
        path,
        lambda names: set(required) <= {name.lower() for name in names},
        f"the columns {','.join(required)}",
        max_bytes=MAX_MANIFEST_BYTES,
    )
    names = [name.lower() for name in table.names]
    for name in required:
        if names.count(name) > 1:
            raise table.error(table.lines_above, f"two columns are named {name!r}; rename one")

    rows = []
    for line, cells in table.rows():
        columns = {name: cell.strip() for name, cell in zip(names, cells, strict=False) if name}
        for name in required:
            if not columns[name]:
                raise table.error(line, f"the {name} is missing; fill it in, or delete the row")
            if any(character < " " or character == "\ufffd" for character in columns[name]):
                raise table.error(line, f"the {name} {columns[name][:80]!r} is garbled; retype it and save as UTF-8")
        person, label = (unicodedata.normalize("NFC", columns.get(name, "")) for name in ("person", "label"))
        rows.append(ManifestRow(person, path.parent / columns["file"].replace("\\", "/"), label or None, line, columns))
    if not rows:
        raise GaitdError(f"{path}: has a header but lists no files; add a row for each recording")

    guessed = (row.columns[name] for row in rows for name in required if not row.columns[name].isascii())
    if not table.encoding.startswith("utf") and (example := next(guessed, None)):
        log.warning("%s: read as %s, giving %r; if that is wrong, save it as UTF-8", path, table.encoding, example)
    return rows
