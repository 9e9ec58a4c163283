"""This computer's addresses, and the text forms of addresses."""

import ipaddress
import os
import socket
from typing import TypeAlias

Address: TypeAlias = tuple[str, int]

_VIRTUAL_ADAPTERS = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "tun", "tap", "utun", "wg", "tailscale")


def own_addresses() -> list[str]:
    """On networks that a phone or a node could be on, with the usual home network first."""
    import ifaddr

    cards = [card for card in ifaddr.get_adapters() if not card.nice_name.lower().startswith(_VIRTUAL_ADAPTERS)]
    found = {ipaddress.IPv4Address(ip.ip) for card in cards for ip in card.ips if ip.is_IPv4}
    usable = [str(ip) for ip in sorted(found) if not (ip.is_loopback or ip.is_link_local)]
    return sorted(usable, key=lambda host: not host.startswith("192.168."))


def reachable_hosts(host: str) -> list[str]:
    """What another device must call, to reach a server that listens on this address."""
    return own_addresses() if ipaddress.ip_address(host).is_unspecified else [host]


def parse_address(text: str) -> Address:
    """Raises ValueError unless it is an IP address, or localhost, and a port."""
    host, _, port = text.rpartition(":")
    if not 0 <= int(port) <= 65535:
        raise ValueError(text)
    return str(ipaddress.ip_address("127.0.0.1" if host == "localhost" else host.strip("[]"))), int(port)


def address_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen_on(address: Address) -> socket.socket:
    try:
        return socket.create_server(address, family=socket.AF_INET6 if ":" in address[0] else socket.AF_INET)
    except OSError as error:  # its text repeats the address
        raise OSError(error.errno, os.strerror(error.errno or 0)) from error
