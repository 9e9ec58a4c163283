"""What is checked on every page. Each check yields its complaints."""

import json
import pkgutil
import re
import tomllib
from functools import cache
from urllib.parse import unquote, urlsplit

import yaml

from gaitd.config.reader import parse_config
from gaitd.errors import GaitdError
from gaitd.events import json_schema
from tests.docs import commands, pages
from tests.docs.ledger import unaccounted
from tests.support.commands import SCHEMA

_ANY_SOURCE = {"name": "any", "sensor": "phone", "driver": "file", "path": "any.csv"}
_PATH = re.compile(r"(?<![\w/.$~-])(?:\.\./)*[\w.-]+/[\w./*-]*")
_PACKAGE = "host/gaitd"
_FILE_SUFFIXES = ("toml", "service", "conf", "sqlite")
_OTHER_TOOLS_OPTIONS = {"--knee-port", "--sound-card"}  # of hil/conftest.py


def _blocks(page, language):
    return [example for example in page.examples if example.language == language]


def _said(page):
    """Code spans and shell commands."""
    return [*page.spans, *(example for example in page.examples if example.is_command)]


def toml_blocks(page):
    """A block may be part of a file: tables without a source, or some of one source's keys."""
    for block in _blocks(page, "toml"):
        try:
            document = tomllib.loads(block.text)
            if not block.text.lstrip().startswith(("[", "#")):
                document = {"source": [{"name": "any", "sensor": "phone"} | document]}
            parse_config({"source": [_ANY_SOURCE]} | document, page.root)
        except (tomllib.TOMLDecodeError, GaitdError) as error:
            yield f"{block}: gaitd refuses this configuration: {error}"


def json_blocks(page):
    """The schema lets fields be added, so a misspelt one is looked for apart."""
    kinds = [kind["properties"] for kind in json_schema()["$defs"].values() if "type" in kind.get("properties", ())]
    fields = {kind["type"]["const"]: kind.keys() for kind in kinds}
    for block in _blocks(page, "json"):
        try:
            event = json.loads(block.text)
        except ValueError as error:
            yield f"{block} is not JSON: {error}"
            continue
        if not SCHEMA.is_valid(event):
            yield f"{block} is no event of protocol/events.schema.json"
        elif different := event.keys() ^ fields[event["type"]]:
            yield f"{block} differs from a real event in {sorted(different)}"


def yaml_blocks(page):
    for block in _blocks(page, "yaml"):
        try:
            if not isinstance(yaml.safe_load(block.text), dict | list):
                yield f"{block} is only text to YAML"
        except yaml.YAMLError as error:
            yield f"{block} is not YAML: {error}"


def links(page):
    """Addresses on the web are not followed."""
    for link in page.links:
        parts = urlsplit(link.text)
        if parts.scheme or parts.netloc:
            continue
        target = ((page.root / page.name).parent / unquote(parts.path)).resolve() if parts.path else None
        if target and not (target.exists() and target.is_relative_to(page.root)):
            yield f"{link} leads to no file of the project"
        elif parts.fragment and (not target or target.suffix == ".md"):
            other = pages.page(target.relative_to(page.root).as_posix(), page.root) if target else page
            if unquote(parts.fragment) not in other.anchors:
                yield f"{link}: {other.name} has no such heading, only {sorted(other.anchors)}"


def gaitd_commands(page):
    every_option = commands.options_of(commands.root(), *commands.leaves().values()) | _OTHER_TOOLS_OPTIONS
    for piece in _said(page):
        if piece.text.startswith("--"):
            mistakes = commands.option_mistakes(piece.text.split(), every_option)
        elif "gaitd " in piece.text and not piece.text.startswith("gaitd <"):  # which is a name in Home Assistant
            check = commands.call_mistakes if piece.is_command else commands.mention_mistakes
            mistakes = [mistake for words in commands.calls_in(piece.text) for mistake in check(words)]
        else:
            continue
        yield from (f"{piece}: {mistake}" for mistake in mistakes)


def make_targets(page):
    targets = re.findall(r"^([\w-]+):", (page.root / "Makefile").read_text(), re.MULTILINE)
    for piece in _said(page):
        for words in re.findall(r"(?:^|&& |\w=\S* )make ([^#&|;]+)", piece.text):
            for word in words.split():
                if "=" not in word and word not in targets:
                    yield f"{piece}: the Makefile has no target `{word}`"


def extras(page):
    known = tomllib.loads((page.root / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for piece in _said(page):
        for names in re.findall(r"pip install .*\[([\w,]+)\]", piece.text):
            yield from (f"{piece}: there is no extra `{name}`" for name in names.split(",") if name not in known)


@cache
def _folders(root):
    """Where a path starts, by its first part."""
    tops = [root / name for name in ("docs", "examples", "firmware", "hil", "host", "packaging", "protocol", "tests")]
    return {folder.name: folder.parent for folder in [*(root / _PACKAGE).iterdir(), *tops] if folder.is_dir()}


def paths(page):
    """A path from the top of the project or of the package, or a module to run. KIND stands for any sensor."""
    for piece in _said(page):
        modules = [f"{name.replace('.', '/')}.py" for name in re.findall(r"-m (tests\.[\w.]+)", piece.text)]
        for path in [*_PATH.findall(re.sub(r"\S*<\w+>\S*", "", piece.text)), *modules]:
            start = _folders(page.root).get(path.partition("/")[0])
            if start and not any(start.glob(path.replace("KIND", "*").rstrip("/"))):
                yield f"{piece}: there is no {path}"


def python_names(page):
    for span in page.spans:
        if re.fullmatch(r"gaitd(\.\w+)+", span.text) and span.text.split(".")[1] not in _FILE_SUFFIXES:
            try:
                pkgutil.resolve_name(span.text)
            except (ImportError, AttributeError):
                yield f"{span} cannot be imported"


CHECKS = [
    unaccounted,
    toml_blocks,
    json_blocks,
    yaml_blocks,
    links,
    gaitd_commands,
    make_targets,
    extras,
    paths,
    python_names,
]


def _listed_commands(page):
    return [words.split() for row in page.table("Command") for words in re.findall(r"`([^`]+)`", row[0])]


def command_table(page):
    """Of docs/reference/commands.md."""
    listed = _listed_commands(page)
    for words in listed:
        yield from (f"{page.name}: `{' '.join(words)}`: {mistake}" for mistake in commands.mention_mistakes(words))
    for name in commands.leaves():
        if not any(words[: len(name.split())] == name.split() for words in listed):
            yield f"{page.name}: the table lacks `{name}`"


def page_table(page):
    """Of README.md."""
    linked = {link.text.partition("#")[0] for link in page.links if link.heading == "Manual"}
    for name in pages.NAMES:
        if name not in {page.name, *linked}:
            yield f"{page.name}: the table under Manual lacks {name}"
