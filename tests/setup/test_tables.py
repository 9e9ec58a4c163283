import tomllib

import pytest

from gaitd.errors import GaitdError
from gaitd.setup.config_file import current_text, replacing
from gaitd.setup.tables import with_keys, with_new_table, without_table

TEXT = """\
# The house
[[source]]  # by the door
name = "hall"  # short
port = 'C:\\one'

# The leg, upstairs
[[source]]
name = "leg"

[mqtt]
host = "here"
# The end
"""


def test_only_the_keys_change():
    changed = with_keys(TEXT, "source", 0, {"name": "porch", "port": "C:\\one", "baud": 9600, "zone": None})
    assert changed == TEXT.replace('"hall"', '"porch"').replace("one'\n", "one'\nbaud = 9600\n")
    assert with_keys(TEXT, "mqtt", None, {"host": None}) == TEXT.replace('host = "here"\n', "")


def test_a_table_goes_and_the_comments_around_it_stay():
    assert without_table(TEXT, "source", 0) == "# The house\n" + TEXT[TEXT.index("\n# The leg") :]
    assert without_table(TEXT, "mqtt", None) == TEXT.replace('[mqtt]\nhost = "here"\n', "")


def test_sources_on_both_sides_of_another_table():
    text = with_new_table(TEXT, "[[source]]", {"name": "third"})
    assert text.startswith(TEXT)
    changed = tomllib.loads(without_table(with_keys(text, "source", 2, {"zone": "a"}), "source", 1))
    assert changed == {"source": [tomllib.loads(TEXT)["source"][0], {"name": "third", "zone": "a"}]} | {
        "mqtt": {"host": "here"}
    }


@pytest.mark.parametrize("name", ['a"\n[mqtt]', "\\", "ماشٍ 🚶", "\x7f"])
def test_text_stays_text(name):
    text = without_table(with_new_table(TEXT, "[[source]]", {"name": name}), "mqtt", None)
    assert tomllib.loads(text)["source"][2] == {"name": name}


@pytest.mark.parametrize("text", ['mqtt = {host = "a"}', 'mqtt.host = "a"'])
def test_a_table_with_no_heading_is_left_to_its_author(text):
    with pytest.raises(GaitdError, match="change it in the file"):
        without_table(text, "mqtt", None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_keeps_its_link_mode_and_line_ends_and_a_failure_leaves_it_whole(tmp_path, encoding):
    real, link = tmp_path / "real.toml", tmp_path / "link.toml"
    real.write_text(TEXT, encoding, newline="\r\n")
    real.chmod(0o664)
    link.symlink_to(real)
    with pytest.raises(ZeroDivisionError), replacing(link, "new"):
        _ = 1 / 0
    with replacing(link, current_text(link) + "# More\n"):
        assert real.read_text(encoding) == TEXT
    assert real.read_bytes() == f"{TEXT}# More\n".replace("\n", "\r\n").encode()
    assert (link.is_symlink(), real.stat().st_mode & 0o777, len(list(tmp_path.iterdir()))) == (True, 0o664, 2)
