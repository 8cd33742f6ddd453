"""Giving Fast DDS the shipped profile for a lossy radio. docs/network.md says why."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree as xml

from ...errors import InputError
from ...files import read_bytes, ros_folder, shipped, write_text
from .network import local_setting

_Release = tuple[int, ...]

_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_SKIP_FILE = "SKIP_DEFAULT_XML_FILE"
_MOST = 2**20  # bytes of a profile
_RELEASED: dict[str, _Release] = {"humble": (2, 6, 9), "jazzy": (2, 14, 2)}


class Notice(NamedTuple):
    """What became of the profile. It is `urgent` if large maps will not cross a poor radio."""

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
    """Before ROS starts: name the profile, or the user's with ours added, for this process."""
    if version is None or local_setting():
        return None
    three = version >= (3,)
    named = [os.environ[name] for name in _VARIABLES[three::-1] if name in os.environ][:1]
    if named == [""]:  # which asks for Fast DDS's defaults
        return None
    if not ((2, 6, 9) <= version < (2, 7) or version >= (2, 14, 2)):
        return Notice(
            f"Fast DDS {'.'.join(map(str, version))} cannot limit the size of a datagram, so large "
            "maps will not cross a lossy radio; update it to 2.6.9, or to 2.14.2 or later",
            True,
        )
    ours = shipped("fastdds3_radio.xml" if three else "fastdds_radio.xml")
    here = os.path.exists(_FILES[three]) and not os.environ.get(_SKIP_FILE, "").startswith("1")
    if not (theirs := named + [_FILES[three]] * here):
        os.environ[_VARIABLES[three]] = str(ours)
        return None
    try:
        if not (text := _on_top(ours, [Path(file) for file in theirs])):
            return None
        merged = ros_folder() / f"fastdds-{hashlib.sha256(text.encode()).hexdigest()[:16]}.xml"
        merged.parent.mkdir(parents=True, exist_ok=True)
        write_text(merged, text)
    except (InputError, OSError, xml.ParseError, LookupError, ValueError) as error:
        return Notice(
            f"cannot add this package's settings to your Fast DDS profile {' and '.join(theirs)} "
            f"({error}); for large maps to cross a lossy radio, copy both from {ours}",
            True,
        )
    os.environ.pop(_VARIABLES[0], None)
    os.environ.update({_VARIABLES[three]: str(merged), _SKIP_FILE: "1"})
    return Notice(f"using {' and '.join(theirs)} with settings for a radio added: {merged}", False)


def _on_top(ours: Path, theirs: list[Path]) -> str:
    """Their profiles, with each of our settings that they lack; nothing if they lack none."""
    root, our_root = xml.Element("dds"), _read(ours)
    for document in map(_read, theirs):
        root.extend(document if document.tag == "dds" else [document])
    before = xml.tostring(root)
    for profile in our_root.iterfind("profiles/*"):
        kinds = ("participant",) if profile.tag == "participant" else ("data_writer", "publisher")
        defaults = root.iterfind("profiles/*[@is_default_profile='true']")
        if found := [one for one in defaults if one.tag in kinds]:
            _fill_in(found[-1], profile)  # the last default is the one that counts
        else:
            profile.set("profile_name", f"field_recovery_{profile.tag}")
            xml.SubElement(root, "profiles").append(profile)
    for protocol in root.iter("discoveryProtocol"):  # as `see_all_topics` does
        if (protocol.text or "").strip() == "CLIENT":
            protocol.text = "SUPER_CLIENT"
    return "" if xml.tostring(root) == before else xml.tostring(root, "unicode")


def _fill_in(theirs: xml.Element, ours: xml.Element) -> None:
    for part in ours:
        name = part.findtext("name")
        same = [one for one in theirs.iterfind(part.tag) if one.findtext("name") == name]
        if not same:
            theirs.append(part)
        elif not part.tag.startswith("heartbeat"):  # whose seconds and nanoseconds are one value
            _fill_in(same[0], part)


def _read(path: Path) -> xml.Element:
    """Fast DDS reads tags as they are written, and knows no namespaces."""
    root = xml.fromstring(read_bytes(path, _MOST).lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
