import re
import shutil

from tests.docs.devices import plug_in
from tests.docs.habits import NAMED, assert_enrolled, doctor, start_daemon
from tests.docs.ledger import follows
from tests.docs.walks import MEMBER, RATE_HZ, thigh_walks
from tests.support.shared import ROOT
from tests.support.walkers import save, still


@follows("README.md", "gaitd")
def test_make_demo_names_a_walker(reader):
    """In a clone that make has already installed in, with the gaitd under test as that installation."""
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy2(ROOT / name, reader.home)
    for name in (".venv/bin/pip", ".venv/installed"):
        reader.write(name, "")
    (reader.home / ".venv/bin/gaitd").symlink_to(shutil.which("gaitd", path=reader.env["PATH"]))
    reader.start("make demo", until=r"synthetic-1 \(confidence")


@follows("README.md", "Flash, run, subscribe")
def test_the_three_steps_end_in_a_name(reader, node):
    plug_in(reader, pico=node)
    reader.run("gaitd init")
    reader.configure(reader.read("gaitd.toml"))
    node.play(still(10), RATE_HZ, speed=1)
    assert doctor(reader)["gravity"] == "1.00 g"

    node.play(thigh_walks(MEMBER, [0], 40), RATE_HZ)
    assert_enrolled(reader.run("gaitd enroll"), 30)
    node.play(thigh_walks(MEMBER, [1]), RATE_HZ)
    daemon = start_daemon(reader)
    assert f"publishing on {reader.endpoint}" in daemon.said

    reader.write("subscriber.py", reader.take("from gaitd.client"))
    reader.start_own("python subscriber.py", until="^knee NAME$")
    daemon.interrupt()

    save(reader.home / "walk.csv", thigh_walks(MEMBER, [2]))
    save(reader.home / "other.csv", thigh_walks(MEMBER, [3]))
    assert_enrolled(reader.run_own(reader.inline("gaitd enroll --sensor")), 5)
    assert re.search(NAMED, reader.run_own(reader.inline("gaitd identify")))
