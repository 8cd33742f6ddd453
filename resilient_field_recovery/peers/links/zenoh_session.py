"""Opening Eclipse Zenoh in peer mode, with limits on what a stranger can make it hold."""

import json
import os
import re
import socket
import struct
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import InputError
from .endpoints import Endpoint

# Not Zenoh's own port, so that we join no other program's network and learn none of its topics.
SCOUTING = "224.0.0.224:7449"
_SESSIONS = 600  # a robot has at most 256 neighbours, and each may run two nodes
_HEADER = 1024  # bytes that Zenoh adds to a frame, at most
# What waits for one peer in Zenoh and in Linux, in bytes. A longer queue only makes news old: with
# their defaults, 30 s on a link that was too slow. A frame that is larger needs a quick link.
_BATCH, _BATCHES, _SOCKET = 2**13, 16, 2**15
QUEUE = _BATCH * _BATCHES
_PARTING = 1.0  # seconds; a session that still has frames for a lost peer takes 10 to close
_THIN_LINEAR_TIMEOUTS = 16  # in linux/tcp.h
_LINGERING, _PROMPT = struct.pack("ii", 1, 10), struct.pack("ii", 0, 0)  # values of SO_LINGER


def import_zenoh() -> Any:
    try:
        import zenoh
    except ImportError:
        raise InputError(
            "link is zenoh, but Eclipse Zenoh is not installed; run "
            f"'{sys.executable} -m pip install eclipse-zenoh' (with the system's Python on Ubuntu "
            "24.04, add --user --break-system-packages), or install this package's [zenoh] extra"
        ) from None
    return zenoh


def open_session(
    listen: Sequence[Endpoint], connect: Sequence[Endpoint], scout: Sequence[str], max_bytes: int
) -> Any:
    """It scouts by multicast from the addresses in `scout`, and never waits for a peer."""
    zenoh, peers = import_zenoh(), {"autoconnect": {"peer": ["peer"]}}
    multicast = {"enabled": bool(scout), "address": SCOUTING, "interface": ",".join(scout)}
    # Zenoh's priorities stay on: without them, 1.10 never again sends to a peer whose queue has
    # once been full.
    config = {
        "mode": "peer",
        "listen": {"endpoints": list(map(str, listen))},
        "connect": {"endpoints": list(map(str, connect))},
        "open": {"return_conditions": {"connect_scouted": False, "declares": False}},
        "scouting": {"multicast": multicast | peers, "gossip": peers},
        "transport": {
            "unicast": {"max_sessions": _SESSIONS},
            "shared_memory": {"enabled": False},
            "link": {
                "tcp": {"so_sndbuf": _SOCKET},
                "rx": {"max_message_size": max_bytes + _HEADER},
                "tx": {"batch_size": _BATCH, "queue": {"size": {"data": _BATCHES}}},
            },
        },
    }
    try:
        return zenoh.open(zenoh.Config.from_json5(json.dumps(config)))
    except zenoh.ZError as error:
        cause = re.sub(r" at \S+\.rs:\d+\.?", "", str(error))
        if "in use" in cause and SCOUTING in cause:
            cause += (
                "; ROS gives that port to a host's 20th process in domain 0: start this node "
                "before the others, or set listen and connect, which need no multicast"
            )
        elif "in use" in cause:
            cause += "; each node on a host needs a port of its own in listen"
        raise InputError(f"Zenoh cannot start: {cause}") from None


def tune_sockets() -> None:
    """Call it every few seconds. Zenoh has no settings for this, and only its sockets linger.

    It has Linux wait 10 s before closing a socket whose peer is lost, and does so on the threads
    that serve all other peers. With two of five robots gone, the rest heard nothing for that long.
    And TCP doubles its wait at each loss in a row, which on a poor radio soon makes 10 s too.
    """
    for entry in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if os.readlink(entry).startswith("socket:"):
                with socket.fromfd(int(entry.name), socket.AF_INET, socket.SOCK_STREAM) as copy:
                    if copy.getsockopt(socket.SOL_SOCKET, socket.SO_LINGER, 8) == _LINGERING:
                        copy.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _PROMPT)
                        copy.setsockopt(socket.IPPROTO_TCP, _THIN_LINEAR_TIMEOUTS, 1)


def close_session(session: Any) -> None:
    def close() -> None:
        with suppress(import_zenoh().ZError):  # it has timed out, and the peers' leases end it
            session.close()

    closing = threading.Thread(target=close, daemon=True)
    closing.start()
    closing.join(_PARTING)
