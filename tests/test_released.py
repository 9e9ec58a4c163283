"""What has been released keeps working. `make released` adds what is new to released.json."""

import asyncio
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest
from starlette.requests import Request

from gaitd import moved
from tests.support import interface

RELEASED = json.loads(interface.RELEASED.read_text())


@pytest.mark.parametrize("part", ["commands", "events", "configuration", "methods", "python"])
def test_nothing_that_was_released_is_missing(part):
    now = interface.PARTS[part]()
    assert RELEASED[part].keys() <= now.keys()
    assert [(name, item) for name, items in RELEASED[part].items() for item in items if item not in now[name]] == []


def test_every_released_module_can_be_imported():
    names = [f"{package}.{name}" for package, names in RELEASED["modules"].items() for name in names]
    assert [import_module(name).__name__ for name in names] == names


def test_a_moved_name_is_the_very_thing_that_took_its_place():
    from gaitd.console.board import Board
    from gaitd.daemon.mqtt.settings import MqttSettings

    from gaitd.drivers.serial import SerialDriver
    from gaitd.formats.table import open_table
    from gaitd.recognition.decisions import Tally

    assert Board is import_module("gaitd.console.recent_events").RecentEvents
    assert MqttSettings is import_module("gaitd.config.mqtt").MqttSettings
    assert SerialDriver is import_module("gaitd.drivers.serial.driver").SerialDriver
    assert open_table is import_module("gaitd.formats.table.reader").open_table
    assert Tally is import_module("gaitd.recognition.decisions").PooledEvidence
    assert pickle.loads(b"cgaitd.recognition.decisions\nTally\n.") is Tally


def test_a_module_that_was_split_gives_the_names_of_each_part():
    from gaitd.console.inputs import Enrolling, read_query
    from gaitd.daemon.config_edit import check_writable, with_node

    assert Enrolling is import_module("gaitd.console.requests").Enrolling
    assert read_query is import_module("gaitd.http_server").read_query
    assert with_node is import_module("gaitd.setup.wifi_source").with_node
    assert check_writable is import_module("gaitd.setup.config_file").check_writable


def test_renamed_functions_take_the_arguments_that_they_were_released_with(tmp_path):
    from gaitd.console.inputs import Person, read_body
    from gaitd.daemon.config_edit import save

    from gaitd.cli.console import door_if_asked

    async def receive():
        return {"type": "http.request", "body": b'{"name": "ada"}'}

    request = Request({"type": "http", "headers": [(b"content-type", b"application/json")]}, receive)
    with ThreadPoolExecutor() as pool:  # Playwright may have left a loop running in this thread
        assert pool.submit(asyncio.run, read_body(request, Person)).result().name == "ada"
    with door_if_asked(False, None, None, or_any_port=True) as door:
        assert door is None
    save(tmp_path / "gaitd.toml", "# Saved\n")
    assert (tmp_path / "gaitd.toml").read_text() == "# Saved\n"


def test_every_renamed_name_is_found_in_some_moved_module():
    modules = [import_module(f"gaitd.{name}") for name in moved.MODULES]
    assert [name for name in moved.NAMES if not any(hasattr(module, name) for module in modules)] == []


@pytest.mark.parametrize("line", ["from gaitd.console.board import Nothing", "import gaitd.console.nothing"])
def test_a_name_that_never_was_is_an_import_error(line):
    with pytest.raises(ImportError):
        exec(line)


def test_an_old_name_works_as_the_first_import_of_a_program():
    subprocess.run([sys.executable, "-c", "from gaitd.daemon.mqtt.output import MqttOutput"], check=True)
