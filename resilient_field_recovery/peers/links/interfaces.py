"""This host's network interfaces."""

import fcntl
import socket
import struct
from contextlib import suppress

_FLAGS, _ADDRESS = 0x8913, 0x8915  # SIOCGIFFLAGS and SIOCGIFADDR, in linux/sockios.h
_LOOPBACK, _RUNNING = 0x8, 0x40


def addresses() -> dict[str, str]:
    """The IPv4 address of each interface that is connected to a network, by its name."""
    found = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            request = struct.pack("40s", name.encode())
            with suppress(OSError):  # it has no address
                (flags,) = struct.unpack_from("H", fcntl.ioctl(probe, _FLAGS, request), 16)
                if flags & (_LOOPBACK | _RUNNING) == _RUNNING:
                    found[name] = socket.inet_ntoa(fcntl.ioctl(probe, _ADDRESS, request)[20:24])
    return found
