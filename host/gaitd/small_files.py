"""Reads a short text that someone has written by hand, such as a configuration or a password."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from gaitd.errors import GaitdError


def read_small_text(
    path: Path, what: str, largest_bytes: int, if_unreadable: str = "check the path, and that this user may read it"
) -> str:
    """With plain line ends. Messages name the file only by `what`, and quote none of it: either may be a secret."""
    try:
        with path.open("rb") as file:
            content = file.read(largest_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it is no path")
        raise GaitdError(f"cannot read {what}: {cause}; {if_unreadable}") from error
    if len(content) > largest_bytes:
        raise GaitdError(f"{what} is over the limit of {largest_bytes:,} bytes; is this the right file?")
    # Notepad and PowerShell write byte-order marks and UTF-16.
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := content.decode("utf-16" if is_wide else "utf-8-sig")):
            return re.sub(r"\r\n?", "\n", text)
    raise GaitdError(f"{what} is not UTF-8 text; save it as plain text in UTF-8")
