"""Opens UDP sockets for the hosts and ports that users name."""

import socket
from contextlib import suppress
from typing import Any

from treadle.engine.errors import TreadleError, checked_integer

LOOPBACK = "127.0.0.1"
MAX_PORT = 65_535
# Holds a burst while Python is busy. The system may grant less.
RECEIVE_BUFFER_BYTES = 2**20


def host_and_port(text: str) -> tuple[str, int]:
    """Splits text of the form [HOST:]PORT, with an IPv6 host in brackets."""
    host, _, port = text.rpartition(":")
    number = checked_integer(f"the port in {text!r}", port, 0, MAX_PORT)
    return host.strip("[]") or LOOPBACK, number


def unusable(host: str, error: Exception) -> TreadleError:
    return TreadleError(f"cannot use the host {host!r}: {error}. Check its name.")


def address_of(host: str, port: int) -> tuple[socket.AddressFamily, Any]:
    try:
        found = socket.getaddrinfo(host or LOOPBACK, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise unusable(host, error) from None
    # Most OSC programs mean IPv4 by "localhost".
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address


def socket_for(host: str, port: int) -> tuple[socket.socket, Any]:
    """Returns a non-blocking UDP socket, and the resolved socket address of `host` and `port`."""
    family, address = address_of(host, port)
    try:
        opened = socket.socket(family, socket.SOCK_DGRAM)
    except OSError as error:
        raise unusable(host, error) from None
    opened.setblocking(False)
    return opened, address


def listening_socket(host: str, port: int) -> socket.socket:
    port = checked_integer("the OSC port", port, 0, MAX_PORT)
    opened, address = socket_for(host, port)
    try:
        opened.bind(address)
    except OSError as error:
        opened.close()
        raise TreadleError(
            f"cannot listen for OSC on {host}:{port}: {error.strerror}. Choose another port or "
            "one of this machine's own addresses, or close the program that has the port."
        ) from None
    with suppress(OSError):
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
    return opened
