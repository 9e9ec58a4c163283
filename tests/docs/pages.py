"""Reads the manual's pages into their examples, code spans, links and anchors."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support.shared import ROOT

SHELLS = ("sh", "bash", "shell")
NAMES = [
    "README.md",
    "CONTRIBUTING.md",
    *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md")),
]

_HTML_LINK = re.compile(r"""\b(?:src|srcset|href)=["']([^"']+)""")


@dataclass(frozen=True)
class Piece:
    """A code span, a link's target, or an example: one command of a shell block, or the whole of any other block."""

    page: str
    line: int
    heading: str
    text: str
    language: str = ""

    @property
    def is_command(self):
        return self.language in SHELLS

    def __str__(self):
        return f"{self.page}:{self.line}: `{self.text.partition(chr(10))[0]}`"


@dataclass
class Page:
    name: str
    text: str
    root: Path = ROOT
    examples: list[Piece] = field(init=False, default_factory=list)
    spans: list[Piece] = field(init=False, default_factory=list)
    links: list[Piece] = field(init=False, default_factory=list)
    headings: list[str] = field(init=False, default_factory=list)

    def __post_init__(self):
        tokens, line = MarkdownIt("commonmark").enable("table").parse(self.text), 1
        for before, token in zip([None, *tokens], tokens, strict=False):
            line = token.map[0] + 1 if token.map else line
            if before and before.type == "heading_open":
                self.headings.append("".join(child.content for child in token.children))
            if token.type in ("fence", "code_block"):
                language = token.info.strip()
                parts = _commands(token.content) if language in SHELLS else [(0, token.content)]
                self.examples += [self._piece(line + 1 + offset, text, language) for offset, text in parts]
            for part in [token, *(token.children or ())]:
                if part.type == "code_inline":
                    self.spans.append(self._piece(line, part.content))
                elif part.type in ("link_open", "image"):
                    self.links.append(self._piece(line, part.attrs.get("href") or part.attrs.get("src", "")))
                elif part.type in ("html_block", "html_inline"):
                    self.links += [self._piece(line, target) for target in _HTML_LINK.findall(part.content)]

    @property
    def anchors(self):
        """As GitHub makes them."""
        slugs = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in self.headings]
        return {f"{slug}-{n}" if (n := slugs[:at].count(slug)) else slug for at, slug in enumerate(slugs)}

    def table(self, first_heading):
        """The rows of cells, as Markdown, of the table whose first column has this heading."""
        found = re.search(rf"^\| {re.escape(first_heading)} \|.*\n.*\n((?:\|.*\n)+)", self.text + "\n", re.MULTILINE)
        assert found, f"{self.name} has no table that begins with {first_heading!r}"
        return [[cell.strip() for cell in re.split(r"(?<!\\)\|", row)[1:-1]] for row in found[1].splitlines()]

    def _piece(self, line, text, language=""):
        return Piece(self.name, line, self.headings[-1] if self.headings else "", text, language)


def _commands(block):
    """Each command with its line, counted from 0. A backslash or a here-document carries it over several."""
    lines = enumerate(block.splitlines())
    for number, text in lines:
        while text.endswith(("\\", "|", "&&")):
            text += "\n" + next(lines)[1]
        if document := re.search(r"<<-?\s*['\"]?(\w+)", text):
            while not text.endswith(f"\n{document[1]}"):
                text += "\n" + next(lines)[1]
        if text.strip() and not text.lstrip().startswith("#"):
            yield number, text.strip()


@cache
def page(name, root=ROOT):
    return Page(name, (root / name).read_text(encoding="utf-8"), root)
