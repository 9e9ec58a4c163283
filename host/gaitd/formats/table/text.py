"""Bytes to lines, in whatever encoding and with whatever line end."""

import codecs
import io
import re
from collections.abc import Generator

from gaitd.errors import GaitdError
from gaitd.formats.files import SOUND, File, known_kind, open_bytes
from gaitd.formats.limits import MAX_LINE_CHARACTERS

_MARKS = {  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
_CHUNK_CHARACTERS = 8192
# Joined files carry a byte-order mark in the middle; DOS tools end with Ctrl-Z, and loggers with zeros.
_PADDING = "\ufeff\x1a\0"
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1f]")
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949", "big5"]
# Western text has a few accented letters and signs. Other code pages, read as Western, give runs or odd symbols.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŠšŽžŒœ\xa0µ²°·±€–—\u2018\u2019“”…]|[^\x00-\x7f]{4}|[a-z][À-ÖØ-ÞŠŽŒ]")


def detect_encoding(path: File, head: bytes) -> str:
    """Any answer that does not start with `utf` is a guess."""
    if kind := known_kind(head):
        cure = "is the sensor right?" if kind == SOUND else "export the table as CSV"
        raise GaitdError(f"{path}: is {kind}, not a table; {cure}")
    for marks, encoding in _MARKS.items():
        if head.startswith(marks):
            return encoding
    start = head[:2048]
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        if len(_CONTROL.findall(start)) > 2:  # zeros alone may be padding
            raise GaitdError(f"{path}: holds binary data, not a table; export the table as CSV")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)  # the head may end within a character
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    return "utf-8" if sound >= damaged else _guess_code_page(head)  # a stray byte does not make it a code page


def _guess_code_page(head: bytes) -> str:
    telling = b"\n".join(line for line in head.splitlines() if not line.isascii())[:20_000]
    if not _NOT_WESTERN.search(telling.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(telling, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def read_lines(path: File, encoding: str) -> Generator[str, None, None]:
    with open_bytes(path) as raw, io.TextIOWrapper(raw, encoding, "replace") as file:
        number = 0
        while text := file.read(_CHUNK_CHARACTERS):
            text += "" if text.endswith("\n") else file.readline(MAX_LINE_CHARACTERS + 2)
            lines = io.StringIO(text).readlines()
            too_long = len(lines[-1]) > MAX_LINE_CHARACTERS + 1 and lines.pop()  # only the last outruns its chunk
            number += len(lines)
            yield from (line.strip(_PADDING) for line in lines) if any(map(text.__contains__, _PADDING)) else lines
            if too_long:
                raise GaitdError(
                    f"{path}, line {number + 1}: is longer than the limit of {MAX_LINE_CHARACTERS} characters; "
                    "a table has one row on each line"
                )
