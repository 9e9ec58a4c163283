"""Changes one table in the text of gaitd.toml, and leaves the rest as it was written, comments too."""

import re
import tomllib
import uuid
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, Table

from gaitd.errors import GaitdError
from gaitd.names import clean_name

Keys = Mapping[str, Any]  # a value of None takes the key out


def table_text(header: str, keys: Keys) -> str:
    return f"{header}\n{tomlkit.dumps({key: value for key, value in keys.items() if value is not None})}"


def with_new_table(text: str, header: str, keys: Keys) -> str:
    return f"{text.rstrip()}\n\n{table_text(header, keys)}".lstrip()


def with_keys(text: str, name: str, index: int | None, keys: Keys) -> str:
    """Of the table [name], or of the one at this index among [[name]]."""
    document = tomlkit.parse(text)
    table = _table(document, name, index)
    trailing: list[Any] = []  # comments that introduce the next table, above which new keys belong
    while table.value.body and table.value.body[-1][0] is None:
        trailing.insert(0, table.value.body.pop())
    for key, value in keys.items():
        if value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = value
    table.value.body.extend(trailing)
    return tomlkit.dumps(document)


def without_table(text: str, name: str, index: int | None) -> str:
    """Lines of comment stay, as nobody can tell which table they are about."""
    document = tomlkit.parse(text)
    table = _table(document, name, index)
    for key in list(table):
        del table[key]
    table.comment(mark := uuid.uuid4().hex)  # on its heading
    return re.sub(rf"(?m)^.*{mark}.*\n?", "", tomlkit.dumps(document))


def source_index(text: str, name: str) -> int:
    names = [clean_name(table["name"]) for table in tomllib.loads(text).get("source", [])]
    if name not in names:
        raise GaitdError(f"the file has no source {name!r} any more; read the file again")
    return names.index(name)


def _table(document: tomlkit.TOMLDocument, name: str, index: int | None) -> Table:
    found: object = document[name]
    table = found[index] if index is not None and isinstance(found, AoT) else found
    if not isinstance(table, Table) or table.is_super_table():
        raise GaitdError(f"`{name}` is not written under a heading of its own, so change it in the file")
    return table
