"""The guards, over real sockets."""

import os
import socket
import sys

import pytest
from starlette.exceptions import HTTPException
from starlette.requests import Request

from gaitd.console.access import Access, user_at
from gaitd.store import Store
from tests.support.console import add_people, serving, unplugged_source

OTHER_USER = 12345
PROXIED = {"X-Forwarded-For": "192.0.2.7"}
READS = ["/", "/static/main.js", "/api/layout", "/api/news", "/metrics"]
CHANGES = {
    "/api/forget": {"name": "NAME"},
    "/api/rename": {"name": "NAME", "new_name": "OTHER"},
    "/api/enrol": {"name": "NAME", "source": "unplugged"},
    "/api/cancel": {},
    "/api/answer": {"number": 1, "name": "NAME"},
    "/api/correct": {"walks": ["0" * 32], "name": "NAME"},
    "/api/merge": {"name": "NAME", "into": "OTHER"},
    "/api/forget-recordings": {"ids": [1]},
    "/api/forget-learnt": {"name": "NAME"},
}
OWNERS_READS = ["/api/history", "/api/groups", "/api/recordings?name=NAME", "/api/name?name=NAME"]
SAME_NAME = {"name": "NAME", "new_name": "NAME"}  # a change that leaves the store as it was
needs_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="needs root on Linux")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("store"))
    add_people(store, ["NAME"])
    with serving(store, unplugged_source(store.folder)) as served:
        yield served


@pytest.fixture
def served(shared):
    yield shared
    assert (shared.names(), shared.news()["enrolment"]) == (["NAME"], None)


def bearer(served):
    return {"Authorization": f"Bearer {served.listener.token}"}


def statuses(served, headers, **options):
    """Of what anyone admitted may read, and of what is for the owner."""
    guarded = CHANGES | dict.fromkeys(OWNERS_READS)
    return (
        {served.ask(path, None, headers, **options).status for path in READS},
        {served.ask(path, body, headers, **options).status for path, body in guarded.items()},
    )


@pytest.mark.parametrize("host", ["rebound.example:5557", "localhost.example", "127.0.0.1.example", "a.localhost"])
def test_a_name_that_another_site_could_own_needs_the_token(served, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert statuses(served, headers) == ({403}, {403})
    assert served.ask("/api/rename", SAME_NAME, headers | bearer(served)).status == 200


@pytest.mark.parametrize("host", ["", "a@127.0.0.1", "127.0.0.1/x", "[::1"])
def test_a_malformed_host_is_refused(served, host):
    assert served.ask("/api/news", None, {"Host": host}).status == 400


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_another_site_is_refused_even_with_the_token(served, headers):
    assert statuses(served, headers | bearer(served)) == ({403}, {403})


def test_a_link_may_be_followed_from_another_site(served):
    assert served.ask("/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).status == 200


@pytest.mark.parametrize("header", ["Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via"])
def test_through_a_proxy_everything_needs_the_token(served, header):
    headers = {header: "127.0.0.1"}
    assert statuses(served, headers) == ({401}, {401})
    assert {served.ask(path, None, headers | bearer(served)).status for path in READS + OWNERS_READS} == {200}


@pytest.mark.parametrize("client", ["192.0.2.7", "2001:db8::7", "::ffff:192.0.2.7"])
def test_another_device_needs_the_token_whatever_host_it_names(tmp_path, client):
    """Without a socket, since the tests keep to loopback."""

    def request(*headers):
        scope = {"type": "http", "path": "/metrics", "client": (client, 9), "headers": [(b"host", b"localhost")]}
        return Request(scope | {"headers": [*scope["headers"], *headers]})

    access, proven = Access("secret", tmp_path), request((b"authorization", b"bearer secret"))
    with pytest.raises(HTTPException, match="401"):
        access.admit(request())
    access.admit(proven)
    assert (access.may_change(request()), access.may_change(proven)) == (False, True)


def test_only_the_whole_token_will_do(served):
    for wrong in (served.listener.token[:-1], served.listener.token + "a", served.listener.token.swapcase(), "", "é"):
        assert served.ask("/metrics", None, PROXIED | {"Authorization": f"Bearer {wrong}"}).status == 401
    refused = served.ask("/?token=%ff", None, PROXIED)
    assert (refused.status, refused.headers["Set-Cookie"]) == (401, None)
    assert served.ask("/?token=wrong").headers["Set-Cookie"] is None


def test_the_link_leaves_a_cookie_that_can_look_and_no_more(served):
    cookie = served.ask(f"/?token={served.listener.token}", None, PROXIED).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert served.listener.token not in cookie
    headers = PROXIED | {"Cookie": cookie.partition(";")[0]}
    assert statuses(served, headers) == ({200}, {403})
    assert not served.ask("/api/layout", None, headers).json["may_change"]


@needs_root
def test_another_user_of_this_computer_may_look_and_only_the_owner_may_change(served):
    assert statuses(served, {}, user=OTHER_USER) == ({200}, {403})
    assert not served.ask("/api/layout", user=OTHER_USER).json["may_change"]
    assert served.ask("/api/rename", SAME_NAME, bearer(served), user=OTHER_USER).status == 200
    os.chown(served.daemon.store.path, OTHER_USER, -1)
    try:
        answers = [served.ask("/api/rename", SAME_NAME, user=user).status for user in (OTHER_USER, 0, OTHER_USER + 1)]
    finally:
        os.chown(served.daemon.store.path, 0, -1)
    assert answers == [200, 200, 403]


@needs_root
@pytest.mark.parametrize(("listening", "called"), [("127.0.0.1",) * 2, ("::1",) * 2, ("127.0.0.1", "::ffff:127.0.0.1")])
def test_a_socket_has_its_owner_until_it_is_closed(listening, called):
    with socket.create_server((listening, 0), family=socket.AF_INET6 if ":" in listening else socket.AF_INET) as server:
        client = socket.create_connection((called, server.getsockname()[1]))
        os.fchown(client.fileno(), OTHER_USER, -1)
        with server.accept()[0] as accepted:
            ends = accepted.getpeername()[:2], accepted.getsockname()[:2]
            assert user_at(*ends) == OTHER_USER
            client.close()
            assert user_at(*ends) is None  # the kernel now lists it as root's


@pytest.mark.parametrize(
    ("body", "media_type", "status"),
    [
        (b'{"name": "NAME"}', "text/plain", 415),
        (b"name=NAME", "application/x-www-form-urlencoded", 415),
        (b'{"name": "NAME"}' + b" " * 5000, "application/json", 413),
        *((body, "application/json", 400) for body in (b"", b"[" * 4000, b"\xff", b'{"name": 5}', b'["NAME"]')),
        (b'{"name": "\\ud800"}', "application/json", 400),
        (b'{"name": "NAME", "also": 1}', "application/json", 400),
        (b'{"name": "NA\\u0000ME"}', "application/json", 422),
        (b'{"name": "name"}', "application/json; charset=utf-8", 422),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_change_is_one_small_json_object(served, body, media_type, status):
    assert served.ask("/api/forget", body, {"Content-Type": media_type} | bearer(served)).status == status


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("correct", {"walks": ["0" * 32]}, 400, "'name': Field required"),
        ("correct", {"walks": [], "name": None}, 400, "at least 1"),
        ("correct", {"walks": [""], "name": None}, 400, "at least 1"),
        ("correct", {"walks": ["0" * 65], "name": None}, 400, "at most 64"),
        ("correct", {"walks": ["0"] * 101, "name": None}, 400, "at most 100"),
        ("correct", {"walks": ["0" * 32] * 100, "name": "x" * 100}, 422, "walk"),
        ("correct", {"walks": ["0" * 32], "name": ""}, 422, "the name is empty"),
        ("forget-recordings", {"ids": []}, 400, "at least 1"),
        ("forget-recordings", {"ids": [1] * 201}, 400, "at most 200"),
        *(("forget-recordings", {"ids": [bad]}, 400, "'ids'") for bad in ("1", True, 0, 2**63)),
        ("forget-recordings", {"ids": [1, 99]}, 422, "no recording 99"),
        ("forget-learnt", {"name": "OTHER"}, 422, "nobody is called"),
        ("forget-learnt", {"name": ""}, 422, "the name is empty"),
        ("merge", {"name": "NAME"}, 400, "'into'"),
        ("merge", {"name": "NAME", "into": "NAME"}, 422, "themselves"),
        ("merge", {"name": "NAME", "into": "name"}, 422, "did you mean 'NAME'"),
        ("merge", {"name": "NAME", "into": ""}, 422, "the name is empty"),
        ("answer", {"number": "1", "name": "NAME"}, 400, "'number'"),
        ("answer", {"number": 1, "name": "NAME"}, 422, "not waiting"),
        ("enrol", {"name": "NAME", "source": "unplugged", "ask": 1}, 400, "'ask'"),
        ("history?before=yesterday", None, 400, "'before'"),
        ("history?before=2020-01-01T00:00:00", None, 400, "timezone"),
        ("history?limit=9999", None, 400, "'limit'"),
        (f"history?person={'x' * 1001}", None, 400, "at most 1000"),
        ("groups?all=1", None, 400, "'all'"),
        ("recordings", None, 400, "'name'"),
        ("recordings?name=%00", None, 422, "control character"),
        (f"name?name={'x' * 101}", None, 422, "the limit is 100"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_told_why_and_changes_nothing(served, path, body, status, words):
    answer = served.ask(f"/api/{path}", body, bearer(served))
    assert (answer.status, words in answer.text) == (status, True), answer.text


def test_nothing_else_is_served(served):
    assert served.ask("/api/forget?name=NAME").status == 405
    assert served.ask("/api/forget", method="OPTIONS").status == 405
    for path in ("/static/../routes.py", "/static/%2e%2e/routes.py", "/static/", "/metrics/"):
        assert served.ask(path).status == 404
    assert served.news("seq=x&edition=-1&signals=99-1.x-.%00")["signals"] == []


def test_every_answer_forbids_framing_and_other_origins(served):
    for answer in (served.ask("/"), served.ask("/missing"), served.ask("/", None, PROXIED)):
        policy = answer.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
