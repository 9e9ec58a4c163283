"""The page that makes a sonar of a speaker and a microphone."""

import re
import tomllib

from hil.pulse import VirtualCard
from hil.room import Room
from tests.docs.devices import plug_in
from tests.docs.ledger import follows


@follows("docs/guides/speaker.md")
def test_init_asks_for_a_tone_and_doctor_hears_it(reader):
    with VirtualCard() as card, Room(card) as room:
        plug_in(reader, card=card, speaker=card.speaker)
        assert "children and pets may hear" in reader.run("gaitd init")
        assert not any(block.any() for block in room.played)
        reader.configure(written := reader.read("gaitd.toml"))
        assert [source["tone_hz"] for source in tomllib.loads(written)["source"]] == [20000]
        said = reader.run("gaitd doctor", statuses=(0, 1))  # a loaded computer may cause breaks and noise
        room.wait_until(sounding=False)
    assert "sonar: playing a tone of 20000 Hz until this command ends" in said
    assert re.search(r"tone +20000 Hz is heard(, with \d+ breaks)?$", said, re.MULTILINE), said
    assert re.search(r"ok +level +-26 dBFS", said), said  # half of what was played, with none lost to resampling
    assert "PIC" not in said
