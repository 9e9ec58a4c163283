"""Names that users give to people, sources and labels."""

import unicodedata
from collections.abc import Collection, Iterable

from gaitd.errors import GaitdError

LONGEST_NAME = 100
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}


def clean_name(text: str, noun: str = "name") -> str:
    """Trimmed and in one Unicode form, so that a name typed on any system is the same name."""
    name = unicodedata.normalize("NFC", text).strip()
    if not name:
        raise GaitdError(f"the {noun} is empty; give at least one character")
    if len(name) > LONGEST_NAME:
        raise GaitdError(f"the {noun} {name[:20]!r}... has {len(name)} characters; the limit is {LONGEST_NAME}")
    if any(unicodedata.category(character) in _UNPRINTABLE for character in name):
        raise GaitdError(f"the {noun} {name!r} holds a control character or invalid text; use printable characters")
    return name


def lookalikes(name: str, known: Iterable[str]) -> list[str]:
    """Other names that differ from this one only in case, Unicode form or kind of space."""
    plain = _plain(name)
    return sorted({other for other in known if other != name and _plain(other) == plain})


def lookalike_warning(name: str, known: Iterable[str]) -> str | None:
    """For a name that is about to be given to someone new."""
    known = set(known)
    if name in known or not (others := lookalikes(name, known)):
        return None
    return f"{name!r} will be another person than {others[0]!r}; to add to them, spell the name as they have it"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """For the middle of an error about a name that nobody has."""
    return "".join(f" (did you mean {other!r}?)" for other in lookalikes(name, known)[:1])


def _plain(name: str) -> str:
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return "".join(c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")  # Cf is unseen


def unused_name(stem: str, taken: Collection[str]) -> str:
    return next(name for name in (stem, *(f"{stem}{n}" for n in range(2, len(taken) + 2))) if name not in taken)
