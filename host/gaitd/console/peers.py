"""Which user of this computer is at the other end of a loopback connection. Only Linux tells."""

import ipaddress
import sys
from pathlib import Path

_TABLES = {"/proc/self/net/tcp": False, "/proc/self/net/tcp6": True}  # a hardened service may lack /proc/net
_ESTABLISHED = "01"

Endpoint = tuple[str, int]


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
