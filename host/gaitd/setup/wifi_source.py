"""Puts a Wi-Fi node's source in gaitd.toml."""

import tomllib
from pathlib import Path

from gaitd.config.reader import config_from_text, load_config
from gaitd.drivers.wifi.driver import WifiSettings
from gaitd.names import unused_name
from gaitd.setup.config_file import current_text
from gaitd.setup.tables import with_keys, with_new_table


def wifi_sources(path: Path) -> dict[str, WifiSettings]:
    """By name. A file that is missing has none."""
    sources = load_config(path, may_be_empty=True).sources
    return {source.name: source.settings for source in sources if isinstance(source.settings, WifiSettings)}


def with_node(path: Path, node: str, listen: str, keys: Path, name: str | None) -> tuple[str, str]:
    """The file's new text, which has been checked, and the source's name. A node that has a source keeps it."""
    text = current_text(path)
    tables = tomllib.loads(text).get("source", [])
    fields = {"node": node, "listen": listen, "keys": str(keys.absolute())}
    own = [index for index, table in enumerate(tables) if table["driver"] == "wifi" and table["node"] == node]
    if own:
        name = name or str(tables[own[0]]["name"])
        text = with_keys(text, "source", own[0], {"name": name, **fields})
    else:
        name = name or unused_name("knee", {table["name"] for table in tables})
        text = with_new_table(text, "[[source]]", {"name": name, "sensor": "knee", "driver": "wifi", **fields})
    config_from_text(text, path)
    return text, name
