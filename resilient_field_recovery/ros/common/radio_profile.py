"""Giving Fast DDS the shipped profile for a lossy radio. docs/network.md says why."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...files import bears, shipped

_Release = tuple[int, ...]

_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_RELEASED: dict[str, _Release] = {"humble": (2, 6, 9), "jazzy": (2, 14, 2)}


class Notice(NamedTuple):
    """Why the profile is not in use. It is `urgent` if large maps will not cross a poor radio."""

    text: str
    urgent: bool


def fast_dds_version() -> _Release | None:
    """The version of the Fast DDS that ROS will use, or None if it uses another middleware."""
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():  # which loads the library
        return None
    with suppress(OSError):
        if found := re.search(r"/.*/libfast(rtps|dds)\.so", Path("/proc/self/maps").read_text()):
            library = Path(found[0])
            for file in library.parent.glob(f"{library.name}.*.*.*"):
                return tuple(map(int, re.findall(r"\d+", file.name)))
    return _RELEASED.get(os.environ.get("ROS_DISTRO", ""), (3,))


def use_radio_profile(version: _Release | None) -> Notice | None:
    """Before ROS starts: name the profile, unless the user has their own or stays on this host."""
    if version is None:
        return None
    ours = shipped("fastdds3_radio.xml" if version >= (3,) else "fastdds_radio.xml")
    local = _stays_on_this_host(version)
    theirs = [os.environ[name] for name in _VARIABLES if name in os.environ]
    theirs += filter(os.path.exists, _FILES)
    if any(file and bears(Path(file), "fastdds.max_message_size") for file in theirs):
        return None
    if theirs:
        name = next(filter(None, theirs), "(none)")
        return Notice(
            f"your Fast DDS profile {name} displaces this package's; for large maps to cross a "
            f"lossy radio, copy both settings from {ours} into yours",
            not local,
        )
    if local:
        return None
    if not ((2, 6, 9) <= version < (2, 7) or version >= (2, 14, 2)):
        return Notice(
            f"Fast DDS {'.'.join(map(str, version))} cannot limit the size of a datagram, so large "
            "maps will not cross a lossy radio; update it to 2.6.9, or to 2.14.2 or later",
            True,
        )
    os.environ[_VARIABLES[version >= (3,)]] = str(ours)
    return None


def _stays_on_this_host(version: _Release) -> bool:
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return True
    if version < (2, 7) or os.environ.get("ROS_STATIC_PEERS"):  # Humble knows no discovery range
        return False
    return os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
