"""Checks what a page says about gaitd's command line against the real one, without running it."""

import re
import shlex
from functools import cache

import typer.main

from gaitd.cli.main import app
from gaitd.evaluation.studies import STUDIES
from gaitd.sensors import SENSORS

_PLACEHOLDER = re.compile(r"[A-Z]+|…")


@cache
def root():
    return typer.main.get_command(app)


def leaves(command=None, path=()):
    """Each command's words, such as "flash knee", with the command."""
    command = command or root()
    if not hasattr(command, "commands"):
        return {" ".join(path): command}
    return {k: v for name, each in command.commands.items() for k, v in leaves(each, (*path, name)).items()}


def options_of(*commands):
    parameters = [parameter for command in commands for parameter in command.params]
    return {"-h", "--help"} | {name for each in parameters for name in [*each.opts, *each.secondary_opts]}


@cache
def choices():
    tasks = [registry for kind in SENSORS for registry in (SENSORS[kind].methods, *SENSORS[kind].tasks.values())]
    return {
        "--sensor": set(SENSORS),
        "--method": {name for registry in tasks for name in registry},
        "--task": {task for kind in SENSORS for task in SENSORS[kind].tasks},
        "--study": {name for registry in STUDIES.values() for name in registry},
    }


def calls_in(line):
    """The words after each `gaitd` that a shell would run in this line."""
    lexer = shlex.shlex(line.replace("\\\n", " "), posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    for part in re.split(r"\0[|&;<>()]+\0", "\0".join(lexer)):
        if call := re.match(r"(?:sudo\0(?:-u\0[^\0]+\0)?|\w+=[^\0]*\0)*(?:[^\0]*bin/)?gaitd\0(.+)", part):
            yield call[1].split("\0")


def _descend(words):
    command = root()
    while hasattr(command, "commands") and words and words[0] in command.commands:
        command, words = command.commands[words[0]], words[1:]
    return command, words


def mention_mistakes(words):
    """For prose, which may leave arguments out, bracket them, or put capitals in their place."""
    command, words = _descend([word.strip("[]") for word in words])
    if hasattr(command, "commands") and words and not words[0].startswith("-") and words[0] != "COMMAND":
        yield f"there is no command `{words[0]}`"
    else:
        yield from option_mistakes(words, options_of(command))


def option_mistakes(words, known):
    words = [half for word in words for half in (word.split("=", 1) if word.startswith("--") else [word])]
    for word, value in zip(words, [*words[1:], "…"], strict=False):
        if re.match(r"--?[a-z]", word) and word not in known:
            yield f"there is no option `{word}`"
        elif word in choices() and value not in choices()[word] and not _PLACEHOLDER.fullmatch(value):
            yield f"`{word}` cannot be `{value}`"


def call_mistakes(words):
    """For a whole command, which the real parser must accept."""
    if mistakes := list(mention_mistakes(words)):
        return mistakes
    command, words = _descend(words)
    try:
        if not hasattr(command, "commands") and "--help" not in words:  # or parsing would carry it out
            command.make_context("gaitd", words)
    except Exception as error:  # typer keeps its classes of error private
        return [getattr(error, "format_message", error.__str__)()]
    return []
