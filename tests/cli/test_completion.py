"""Completion in the real shells."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from gaitd.cli.options import SENSOR_KINDS
from gaitd.sensors import SENSORS
from tests.support.system import program

# Each loads the script as the manual says, and prints the completions of $LINE. The last `:` keeps the shell alive
# as gaitd's parent, by which gaitd knows it.
SCRIPTS = {
    "bash": """eval "$(gaitd --show-completion; :)"
        read -a COMP_WORDS <<< "$LINE"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        $(complete -p gaitd | cut -d' ' -f5) gaitd; echo "${COMPREPLY[@]}" """,
    "fish": "gaitd --show-completion | source; complete --do-complete $LINE",
    "zsh": """compdef() { handler=$1 }; _arguments() { print -r -- $@ }
        eval "$(gaitd --show-completion; :)"; words=(${=LINE}); CURRENT=$#words; $handler""",
}


@pytest.mark.parametrize(
    ("shell", "line", "word"),
    [
        ("bash", "gaitd enr", "enroll"),
        ("bash", "gaitd run --conf", "--config"),
        *((shell, "gaitd identify --sensor so", "sonar") for shell in SCRIPTS),
    ],
)
def test_a_word_is_completed(tmp_path, shell, line, word):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "LINE": line, "HOME": str(tmp_path)}
    done = subprocess.run([program(shell), "-c", SCRIPTS[shell]], env=env, capture_output=True, text=True)
    assert word in done.stdout, done.stderr
    assert "knee" not in done.stdout
    assert not os.path.exists(os.environ["GAITD_STORE"])


def test_the_kinds_offered_are_the_sensors():
    assert sorted(SENSOR_KINDS) == sorted(SENSORS)
