"""Who may look, and who may change people. docs/reference/http.md gives the rules."""

import hmac
import ipaddress
import re
import sys
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

_HOST = re.compile(r"(?:\[(?P<wide>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::(?P<port>[0-9]{1,5}))?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")
_COOKIE_LIFE_S = 365 * 24 * 3600
_NEEDS_TOKEN = (
    "This console needs its token. Open the link that gaitd printed when it started; it ends in ?token=...\n"
    "The token is in keys/console-token in the store, or in the --token-file.\n"
    "A program sends it as Authorization: Bearer TOKEN."
)

_TABLES = {"/proc/self/net/tcp": False, "/proc/self/net/tcp6": True}  # a hardened service may lack /proc/net
_ESTABLISHED = "01"

Endpoint = tuple[str, int]


class Access:
    def __init__(self, token: str, store_path: Path) -> None:
        self._token, self._store_path = token, store_path
        # A browser sends a cookie to every port of a host, so the cookie holds a key that can only look.
        self._looking_key = hmac.new(token.encode(), b"look", "sha256").hexdigest()

    def admit(self, request: Request) -> None:
        """Raises unless the request may look."""
        host = _host(request)
        if _is_from_another_site(request, host[0]):
            raise HTTPException(403, "Another site cannot use this console.")
        cookie = request.cookies.get(_cookie_name(request), "")
        if self._has_bearer(request) or self._has_link(request) or _same(cookie, self._looking_key):
            return
        # Another site can point its own name at this computer, but has no cookie under that name.
        if not _is_own_name(host["wide"] or host["name"]):
            raise HTTPException(403, _NEEDS_TOKEN)
        if not _is_local(request):
            raise HTTPException(401, _NEEDS_TOKEN, {"WWW-Authenticate": "Bearer"})

    def may_change(self, request: Request) -> bool:
        """For an admitted request. It may read the kernel's table of sockets, which takes some milliseconds."""
        if self._has_bearer(request):
            return True
        host = _host(request)
        if not (request.client and _is_local(request) and _is_own_name(host["wide"] or host["name"])):
            return False
        user = user_at(request.client, request.scope["server"])
        try:
            return user is not None and user in (0, self._store_path.stat().st_uid)
        except OSError:
            return False

    def remember(self, request: Request, response: Response) -> None:
        """After the link, this browser needs no token to look."""
        if self._has_link(request):
            is_secure = "https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto"))
            response.set_cookie(
                _cookie_name(request), self._looking_key, _COOKIE_LIFE_S, secure=is_secure, httponly=True
            )

    def _has_bearer(self, request: Request) -> bool:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and _same(token.strip(), self._token)

    def _has_link(self, request: Request) -> bool:
        return request.scope["path"] == "/" and _same(request.query_params.get("token", ""), self._token)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _host(request: Request) -> re.Match[str]:
    if not (host := _HOST.fullmatch(request.headers.get("host", "").lower())):
        raise HTTPException(400, "The Host header is missing or malformed.")
    return host


def _cookie_name(request: Request) -> str:
    return f"gaitd-{_host(request)['port'] or 'console'}"


def _is_from_another_site(request: Request, host: str) -> bool:
    """A link to the page may be followed from anywhere."""
    headers = request.headers
    if (origin := headers.get("origin")) is not None:
        return origin.lower() not in (f"http://{host}", f"https://{host}")
    is_visit = request.scope["path"] == "/" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_visit


def _is_own_name(name: str) -> bool:
    """One that no name server has a say in."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name == "localhost"
    return True


def _is_local(request: Request) -> bool:
    is_proxied = any(name.startswith(_PROXY_HEADERS) for name in request.headers)
    return not is_proxied and request.client is not None and plain_address(request.client.host).is_loopback


def plain_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """An IPv4 address is itself, also where a socket of both families writes it as ::ffff:a.b.c.d."""
    address = ipaddress.ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address


def user_at(client: Endpoint, server: Endpoint) -> int | None:
    """The owner of the client's socket, if it is still open."""
    for table, is_wide in _TABLES.items():
        ends = [_written(client, is_wide), _written(server, is_wide), _ESTABLISHED]
        try:
            lines = Path(table).read_text(encoding="ascii").splitlines()
        except OSError:
            continue
        for fields in map(str.split, lines):
            # A socket that its program has closed lingers without an inode, and is listed as root's.
            if fields[1:4] == ends and fields[9] != "0":
                return int(fields[7])
    return None


def _written(endpoint: Endpoint, is_wide: bool) -> str:
    """As the kernel prints it: 32-bit words in the machine's byte order, then the port."""
    packed = plain_address(endpoint[0]).packed
    if is_wide and len(packed) == 4:
        packed = bytes(10) + b"\xff\xff" + packed
    words = (int.from_bytes(packed[at : at + 4], sys.byteorder) for at in range(0, len(packed), 4))
    return "".join(f"{word:08X}" for word in words) + f":{endpoint[1]:04X}"
