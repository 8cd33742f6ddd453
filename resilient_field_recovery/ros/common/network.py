"""What this host's set-up means for frames that cross the network on ROS topics."""

import os
import shlex
from contextlib import suppress
from pathlib import Path

from ...peers.links.interfaces import addresses

_HELD = 8192  # bytes that Linux may hold back for each host that does not answer


def local_setting() -> str:
    """The setting that stops ROS from looking for other hosts, if any. They may still find it."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return "ROS_LOCALHOST_ONLY=1"
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    beyond = os.environ.get("ROS_STATIC_PEERS") or os.environ.get("ROS_DISCOVERY_SERVER")
    if reach not in ("LOCALHOST", "OFF") or beyond or os.environ.get("ROS_DISTRO") == "humble":
        return ""  # Humble knows no discovery range
    return f"ROS_AUTOMATIC_DISCOVERY_RANGE={reach}"


def see_all_topics() -> None:
    """Before ROS starts. A Discovery Server tells a plain client only of the topics that it uses,
    but these nodes look for robots' maps, and for others on their own topics."""
    if os.environ.get("ROS_DISCOVERY_SERVER"):
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"


def why_undiscovered() -> str:
    """Why ROS may not find another robot's topics, and the remedy."""
    if servers := os.environ.get("ROS_DISCOVERY_SERVER"):
        return (
            "this host finds only the clients of the Discovery Servers in ROS_DISCOVERY_SERVER "
            f"({servers[:200]}); list every robot's server there"
        )
    if setting := local_setting():
        return f"{setting} stops ROS from looking for other hosts; unset it"
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        return "rmw_zenoh's routers do not find each other; connect them"
    domain = os.environ.get("ROS_DOMAIN_ID") or 0
    return f"check that each robot runs, is in range, and has ROS_DOMAIN_ID {domain}"


def stall_warning() -> str:
    """A warning if packets for lost robots could fill DDS's socket. docs/network.md has more."""
    settings = []
    for name in () if local_setting() else addresses():
        with suppress(OSError, ValueError):
            if int(Path(f"/proc/sys/net/ipv4/neigh/{name}/unres_qlen_bytes").read_text()) > _HELD:
                key = f"net.ipv4.neigh.{name.replace('.', '/')}.unres_qlen_bytes"
                settings.append(f"{key}={_HELD}")
    return shlex.join(settings) and (
        "a robot that goes out of range can stall this one for 20 s; run 'sudo sysctl -w "
        f"{shlex.join(settings)}', or set link: zenoh on every robot"
    )
