"""Steps and checks that several pages share."""

import re
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from gaitd.store import Store
from tests.docs.devices import HURRY
from tests.docs.walks import MEMBER, thigh_walks
from tests.support.commands import PATIENCE_S
from tests.support.walkers import enrol_walkers, save

NAMED = r"NAME \(confidence [01]\.\d\d\)"


def own_store(reader):
    return Store(reader.home / ".local/share/gaitd")


def enrol_member(reader):
    enrol_walkers(own_store(reader), NAME=MEMBER)


def looping_source(reader, name):
    """The table of a knee that the member walks with, again and again."""
    save(reader.home / "again.csv", thigh_walks(MEMBER, [1]))
    keys = f'name = "{name}"\nsensor = "knee"\ndriver = "file"\npath = "again.csv"\nloop = true\nspeed = {HURRY}'
    return f"\n[[source]]\n{keys}\n"


def assert_enrolled(said, asked_s):
    """The stored samples are searched afresh, which can move the ends of each passage by a hop."""
    found = re.search(r"^NAME: ([\d.]+) s of usable walking", said, re.MULTILINE)
    assert found, said
    assert float(found[1]) >= 0.95 * asked_s


def doctor(reader, start="gaitd doctor"):
    """Its findings about the signal, by name. A loaded computer may upset the link's, but nothing else."""
    said = reader.run(start, statuses=(0, 1))
    rows = re.findall(r"^  (ok|FIX) +(\w+(?: sensors)?) +(.*)", said, re.MULTILINE)
    assert {check for verdict, check, _ in rows if verdict == "FIX"} <= {"rate", "losses"}, said
    return {check: result for _, check, result in rows}


def start_daemon(reader, start="gaitd run --console"):
    """With its console, which is opened by the link that it prints."""
    daemon = reader.start(start)
    assert "<title>gaitd" in fetch(console_link(daemon))
    return daemon


def console_link(job):
    return job.wait_for(r"console is at (http://127\.0\.0\.1:\d+/\S*)\s")[1]


def fetch(url):
    with build_opener(ProxyHandler({}), HTTPCookieProcessor()).open(url, timeout=PATIENCE_S) as answer:
        return answer.read().decode()
