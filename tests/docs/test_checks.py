"""Each kind of mistake in a page is noticed."""

from contextlib import closing

import pytest

from tests.docs import checks
from tests.docs.ledger import stale_entries
from tests.docs.not_run import NotRun
from tests.docs.pages import Page, page
from tests.docs.reader import Reader, outside_address


def fenced(language, text):
    return f"```{language}\n{text}\n```\n"


def broken(name, right, wrong):
    assert right in page(name).text
    return Page(name, page(name).text.replace(right, wrong))


@pytest.mark.parametrize(
    ("check", "text", "complaint"),
    [
        (checks.unaccounted, fenced("sh", "gaitd people"), "run by no test"),
        (checks.unaccounted, "1. A step\n\n   ```\n   a,b\n   ```", "run by no test"),
        (checks.unaccounted, "    indented code", "run by no test"),
        (checks.toml_blocks, fenced("toml", "[publish]\nendpiont = 'x'"), "unknown key `endpiont`"),
        (checks.toml_blocks, fenced("toml", "driver = 'phyphox'"), "`url` is missing"),
        (checks.toml_blocks, fenced("toml", "[publish"), "refuses"),
        (checks.json_blocks, fenced("json", '{"type": "identity"}'), "no event"),
        (checks.json_blocks, fenced("json", "{,}"), "not JSON"),
        (checks.yaml_blocks, fenced("yaml", "a: [b"), "not YAML"),
        (checks.links, "[a](absent.md)", "no file"),
        (checks.links, "[a](../..)", "no file"),
        (checks.links, "| a |\n|---|\n| ![a](images/absent.png) |", "no file"),
        (checks.links, '<img src="images/absent.png">', "no file"),
        (checks.links, "[a](reference/events.md#absent)", "no such heading"),
        (checks.links, "# The paper's way\n[a](#the-paper-s-way)", "only ['the-papers-way']"),
        (checks.gaitd_commands, "`gaitd enrol NAME`", "no command `enrol`"),
        (checks.gaitd_commands, "`gaitd flash mat`", "no command `mat`"),
        (checks.gaitd_commands, "`gaitd run [--json]`", "no option `--json`"),
        (checks.gaitd_commands, "`--method newspaper`", "cannot be `newspaper`"),
        (checks.gaitd_commands, "`--absent`", "no option"),
        (checks.gaitd_commands, fenced("sh", "true && sudo gaitd record \\\n  a.csv | cat"), "--source"),
        (checks.gaitd_commands, fenced("sh", "gaitd demo --seconds soon"), "soon"),
        (checks.make_targets, "`make install`", "no target `install`"),
        (checks.extras, '`pip install ".[plots]"`', "no extra `plots`"),
        (checks.paths, "`pytest hil/test_absent.py -s`", "no hil/test_absent.py"),
        (checks.paths, "`sensors/KIND/absent.py`", "no sensors/KIND/absent.py"),
        (checks.paths, "`python -m tests.bench.absent`", "no tests/bench/absent.py"),
        (checks.python_names, "`gaitd.client.Absent`", "cannot be imported"),
    ],
)
def test_a_mistake_gets_one_complaint(check, text, complaint):
    assert check in checks.CHECKS
    (said,) = check(Page("docs/new.md", text))
    assert said.startswith("docs/new.md:")
    assert complaint in said


def test_a_misspelt_field_and_a_missing_row_are_noticed():
    misspelt = broken("docs/reference/events.md", '"stairs_s"', '"stairs_s": 0, "stair_s"')
    assert "stair_s" in next(checks.json_blocks(misspelt))
    no_keys = broken("docs/reference/commands.md", "`keys ", "`key ")
    assert any("lacks `keys`" in each for each in checks.command_table(no_keys))
    no_mat = broken("README.md", "docs/guides/mat.md", "docs/")
    assert any("lacks docs/guides/mat.md" in each for each in checks.page_table(no_mat))


def test_an_excuse_goes_stale_with_its_example_or_its_test():
    entry = NotRun("docs/new.md", ("make test", "make demo"), "", "tests/test_install.py::test_absent")
    gone, uncovered = stale_entries([entry], [Page("docs/new.md", fenced("sh", "make test"))])
    assert "no longer shows `make demo`" in gone
    assert "there is no tests/test_install.py::test_absent" in uncovered


def test_a_reader_keeps_the_shells_state_and_fails_where_a_person_would(tmp_path):
    lines = "export A=b  # a comment\nmkdir c && cd c\ncat <<END\n$A in ${PWD##*/}\nEND\n"
    lines += "false | cat && true\necho no\ntrue"
    with closing(Reader(Page("docs/new.md", fenced("sh", lines)), (), tmp_path)) as reader:
        with pytest.raises(AssertionError, match=r"new.md:2: `export A=b .*comes next"):
            reader.run("mkdir")
        assert [reader.run(start) for start in ("export", "mkdir", "cat")] == ["", "", "b in c\n"]
        with pytest.raises(AssertionError, match="exit status 1"):
            reader.run("false")
        with pytest.raises(AssertionError, match="never printed 'yes'"):
            reader.start("echo", until="yes")
        with pytest.raises(AssertionError, match="`true` was not run"):
            reader.check_done()


@pytest.mark.parametrize(
    "text",
    ["http://192.168.1.23:8080", "0.0.0.0:8001", "tcp://*:1", "127.0.0.1:5556", "/dev/ttyACM0", "/etc/gaitd", "sudo"],
)
def test_what_lies_outside_a_test_is_recognised(text):
    assert outside_address(f'key = "{text}"')
    assert not outside_address(f'port = "socket://127.0.0.1:40000"  # {text}')
