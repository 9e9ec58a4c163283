import json

import pytest

from gaitd.errors import GaitdError
from gaitd.outputs.mqtt.correction_request import LARGEST_BYTES, parse_request, read_fields
from gaitd.outputs.mqtt.topics import Place

BY_ID = {"walk": "a1", "person": "one"}
BY_PLACE = {"zone": "hall", "person": "one", "time": "2030-01-31T18:00:00+01:00"}


def parse(message):
    return parse_request(read_fields(message if isinstance(message, bytes) else json.dumps(message).encode()))


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (b"{'walk': 'a1'}", "not a JSON object"),
        (b"\xff", "not a JSON object"),
        (b"[]", "not a JSON object"),
        pytest.param(b"[" * LARGEST_BYTES, "not a JSON object", id="deep"),
        pytest.param(b" " * LARGEST_BYTES + b"{}", "the limit is", id="large"),
        ({"person": "one"}, "exactly one of"),
        (BY_ID | {"source": "hall"}, "exactly one of"),
        (BY_ID | {"person": None}, "either `person` or"),
        (BY_ID | {"nobody": True}, "either `person` or"),
        (BY_ID | {"person": " "}, "`person` is empty"),
        (BY_ID | {"person": "\ud800"}, "invalid text"),
        (BY_ID | {"person": 1}, "a name, as text"),
        (BY_ID | {"new": "yes"}, "true or false"),
        (BY_ID | {"walk": "a\nb"}, "`walk` cannot be"),
        (BY_ID | {"name": "one"}, "unknown key 'name'"),
        (BY_ID | {"after_s": 5}, "of no use with `walk`"),
        ({"walk": "a1", "nobody": True, "new": True}, "`new` needs"),
        (BY_PLACE | {"time": None}, "without `time`"),
        (BY_PLACE | {"time": "2030-01-31T18:00:00"}, "with its offset"),
        (BY_PLACE | {"after_s": 121}, "from 0 to 120"),
        (BY_PLACE | {"before_s": float("nan")}, "from 0 to 120"),
    ],
)
def test_a_faulty_message_is_explained(message, words):
    with pytest.raises(GaitdError, match=words):
        parse(message)


def test_names_are_cleaned_as_everywhere_and_the_longest_fit():
    request = parse(BY_PLACE | {"zone": "Ku\u0308che ", "person": "🙂" * 100, "id": "🙂" * 100})
    assert request.place == Place("zone", "Küche")
    assert [time.isoformat() for time in request.window] == ["2030-01-31T17:59:50+01:00", "2030-01-31T18:00:20+01:00"]
