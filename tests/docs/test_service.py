"""docs/guides/service.md, as far as it goes without root or systemd: in a folder that stands for the system's."""

import re

from tests.docs.devices import plug_in
from tests.docs.habits import fetch
from tests.docs.ledger import follows
from tests.docs.walks import RATE_HZ
from tests.support.shared import ROOT
from tests.support.walkers import still


@follows("docs/guides/service.md")
def test_the_files_are_installed_and_the_units_command_serves_the_console(reader, node):
    reader.swaps |= {"sudo ": "", " /etc/": " etc/", " /var/": " var/", "/usr/local/bin/": ""}
    for folder in ("etc/udev/rules.d", "etc/systemd/system"):
        (reader.home / folder).mkdir(parents=True)
    plug_in(reader, pico=node)

    reader.run("sudo mkdir")
    for _ in range(3):
        reader.run("gaitd service")
    installed = [path.read_text() for path in (reader.home / "etc").rglob("*") if path.is_file()]
    assert sorted(installed) == sorted(path.read_text() for path in (ROOT / "packaging").iterdir())
    reader.run("sudo gaitd init")
    reader.write("etc/gaitd/gaitd.toml", reader.read("etc/gaitd/gaitd.toml"))

    # The daemon is started as the unit would start it, with the override that the page gives further down.
    unit = reader.read("etc/systemd/system/gaitd.service") + reader.blocks("ini")[0]
    settings = " ".join(re.findall(r"^Environment=(.+)", unit, re.MULTILINE))
    command = re.findall(r"^ExecStart=(.+)", unit, re.MULTILINE)[-1]
    node.play(still(10), RATE_HZ, speed=1)
    daemon = reader.start_own(f"{settings.replace('=/', '=')} {command}", until="knee: streaming")
    assert reader.take("[Service]").splitlines()[1] == "ExecStart="  # or systemd refuses a second one
    link = daemon.wait_for(r"(http://127\.0\.0\.1:\d+/\?token=)TOKEN")[1]
    token = reader.read("var/lib/gaitd/console-token").strip()
    assert "<title>gaitd" in fetch(link + token)
    assert token not in daemon.interrupt()
