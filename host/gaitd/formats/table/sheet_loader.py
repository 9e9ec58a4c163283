"""Prints a workbook's sheets or a TDMS file's groups as CSV, each after a form feed and its name: KIND PATH MOST_BYTES

It runs as a process of its own, since both libraries believe the sizes that a file states.
"""

import csv
import io
import sys
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from typing import Any

TOO_LARGE_STATUS = 3
_MEMORY_BYTES = 3 << 30

Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def _workbook(path: str) -> Sheets:
    from python_calamine import CalamineWorkbook

    with open(path, "rb") as file:  # so that its contents choose the format, and not its name
        book = CalamineWorkbook.from_filelike(file)
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _tdms(path: str) -> Sheets:
    """In the form of LabVIEW's text files."""
    from nptdms import TdmsFile

    file = TdmsFile.read(path)
    if file.file_status.incomplete_final_segment:
        raise EOFError
    for group in file.groups():
        if channels := [channel for channel in group.channels() if len(channel)]:
            facts = channels[0].properties
            titles = {"Delta_X": facts.get("wf_increment"), "Y_Unit_Label": facts.get("unit_string")}
            head = [["LabVIEW Measurement"], *([key, value] for key, value in titles.items() if value)]
            columns = [channel[:].tolist() for channel in channels]
            yield group.name, [*head, [channel.name for channel in channels], *zip(*columns, strict=False)]


def _cell(value: Any) -> Any:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, str):
        return value.replace("\f", " ")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def main(kind: str, path: str, most_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for name, rows in {"workbook": _workbook, "tdms": _tdms}[kind](path):
        text.write(f"\f{' '.join(name.split())}\n")
        for row in rows:
            writer.writerow(map(_cell, row))
            if text.tell() > most_bytes:
                sys.exit(TOO_LARGE_STATUS)
    sys.stdout.buffer.write(text.getvalue().encode(errors="replace"))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
