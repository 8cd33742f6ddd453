"""Zenoh's endpoints, such as tcp/192.168.1.10:7450."""

import re
from typing import NamedTuple

from ...errors import InputError, brief

_ENDPOINT = re.compile(
    r"(tcp|tls|udp|quic|ws)/(\[[^][]+\]|[^][/:?#]+):(\d{1,5})([?#].*)?", re.ASCII
)
_LOOPBACK = re.compile(r"127(\.\d+){3}|localhost|\[::1\]")


class Endpoint(NamedTuple):
    protocol: str
    host: str
    port: int
    options: str = ""

    @classmethod
    def read(cls, text: str, setting: str) -> "Endpoint":
        found = _ENDPOINT.fullmatch(text)
        if not found or int(found[3]) >= 2**16:
            raise InputError(
                f"{setting}: {brief(text)} is not PROTOCOL/HOST:PORT, as in tcp/192.168.1.10:7450"
            )
        return cls(found[1], found[2], int(found[3]), found[4] or "")

    @property
    def is_loopback(self) -> bool:
        return bool(_LOOPBACK.fullmatch(self.host))

    def __str__(self) -> str:
        return f"{self.protocol}/{self.host}:{self.port}{self.options}"
