import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from resilient_field_recovery.files import shipped
from resilient_field_recovery.ros.common.radio_profile import fast_dds_version, use_radio_profile

OLD, NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
RANGE = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
TWO, THREE = {OLD: str(shipped("fastdds_radio.xml"))}, {NEW: str(shipped("fastdds3_radio.xml"))}


@pytest.mark.parametrize(
    ("version", "before", "added", "warning"),
    [
        ((2, 14, 5), {}, TWO, None),
        ((3, 2, 2), {}, THREE, None),
        ((2, 6, 9), RANGE | {"ROS_DISTRO": "humble"}, TWO, None),
        ((2, 6, 9), {"ROS_LOCALHOST_ONLY": "1"}, {}, None),
        ((2, 14, 5), RANGE, {}, None),
        ((2, 14, 5), RANGE | {"ROS_STATIC_PEERS": "robot_1"}, TWO, None),
        ((2, 14, 5), TWO, {}, None),
        (None, {}, {}, None),
        ((2, 14, 5), {OLD: "mine.xml"}, {}, "profile mine.xml (cannot read"),
        ((2, 14, 5), {OLD: ""}, {}, None),
        ((2, 6, 8), {}, {}, "2.6.8 cannot limit"),
        ((2, 14, 1), {}, {}, "2.14.1 cannot limit"),
    ],
)
def test_which_profile_is_named(monkeypatch, version, before, added, warning):
    monkeypatch.setattr(os, "environ", dict(before))
    notice = use_radio_profile(version)
    assert os.environ == before | added
    assert (notice.urgent and warning in notice.text) if warning else notice is None


PARTICIPANT = '<participant profile_name="mine" is_default_profile="true">{}</participant>'
WRITER = '<publisher profile_name="mine" is_default_profile="true">{}</publisher>'
PROPERTY = (
    "<rtps><propertiesPolicy><properties><property><name>{}</name><value>900</value></property>"
    "</properties></propertiesPolicy></rtps>"
)
SPACE = 'xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"'
CLIENT = (
    "<rtps><builtin><discovery_config><discoveryProtocol>CLIENT</discoveryProtocol>"
    "</discovery_config></builtin></rtps>"
)
LIKE_A_TURTLEBOTS = (
    f"<dds {SPACE}><profiles {SPACE}>{PARTICIPANT.format('<rtps/>')}</profiles></dds>"
)


def in_force(monkeypatch, text, file="mine.xml", version=(2, 14, 5)):
    """The profile that the environment names in the end, given the user's."""
    Path(file).write_text(text)
    named = {OLD: file} if file == "mine.xml" else {}
    monkeypatch.setattr(os, "environ", named | {"ROS_HOME": "home"})
    assert not use_radio_profile(version).urgent and Path(file).read_text() == text
    assert os.environ["SKIP_DEFAULT_XML_FILE"] == "1"
    return ElementTree.parse(os.environ[NEW if version[0] > 2 else OLD])


def properties(profile):
    return {one.findtext("name"): one.findtext("value") for one in profile.iter("property")}


@pytest.mark.parametrize("file", ["mine.xml", "DEFAULT_FASTRTPS_PROFILES.xml"])
def test_our_settings_are_added_to_a_profile_that_sets_nothing(monkeypatch, file):
    profile = in_force(monkeypatch, LIKE_A_TURTLEBOTS, file)
    (participant,) = profile.iter("participant")
    assert participant.get("profile_name") == "mine"
    assert properties(participant) == {"fastdds.max_message_size": "1400"}
    assert profile.findtext(".//data_writer/times/heartbeatPeriod/nanosec") == "30000000"


def test_fast_dds_3_gets_its_own_spelling_and_variable(monkeypatch):
    profile = in_force(monkeypatch, LIKE_A_TURTLEBOTS, version=(3, 2, 2))
    assert profile.find(".//heartbeat_period") is not None and OLD not in os.environ


def test_the_users_own_settings_stand(monkeypatch):
    slow = WRITER.format("<times><heartbeatPeriod><sec>1</sec></heartbeatPeriod></times>")
    other = PARTICIPANT.format(PROPERTY.format("other"))
    profile = in_force(monkeypatch, f"<profiles>{other}{slow}</profiles>")
    assert properties(profile) == {"other": "900", "fastdds.max_message_size": "1400"}
    assert [(part.tag, part.text) for part in profile.find(".//heartbeatPeriod")] == [("sec", "1")]
    assert profile.find(".//data_writer") is None


def test_a_smaller_datagram_stands(monkeypatch):
    small = PARTICIPANT.format(PROPERTY.format("fastdds.max_message_size"))
    assert (
        list(in_force(monkeypatch, f"<profiles>{small}</profiles>").iter("value"))[-1].text == "900"
    )


def test_a_plain_client_by_profile_sees_all_topics(monkeypatch):
    profile = in_force(monkeypatch, f"<profiles>{PARTICIPANT.format(CLIENT)}</profiles>")
    assert profile.findtext(".//discoveryProtocol") == "SUPER_CLIENT"


def test_a_profile_that_is_not_xml_is_left_in_force_and_named(monkeypatch):
    Path("mine.xml").write_text("<dds><profiles>")
    monkeypatch.setattr(os, "environ", {OLD: "mine.xml"})
    notice = use_radio_profile((2, 14, 5))
    assert notice.urgent and "line 1" in notice.text and os.environ == {OLD: "mine.xml"}


@pytest.mark.parametrize("theirs", [None, LIKE_A_TURTLEBOTS], ids=["alone", "on top"])
def test_the_installed_fast_dds_accepts_its_profile(monkeypatch, theirs):
    if (version := fast_dds_version()) is None:
        pytest.skip("the middleware is not Fast DDS")
    Path("mine.xml").write_text(theirs or "")
    named = {"ROS_HOME": "home"} | ({OLD: "mine.xml"} if theirs else {})
    with monkeypatch.context() as patched:
        patched.setattr(os, "environ", named)
        if (notice := use_radio_profile(version)) and notice.urgent:
            pytest.skip(notice.text)
    code = "import rclpy; rclpy.init(); rclpy.create_node('n')"
    run = subprocess.run([sys.executable, "-c", code], env=os.environ | named, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
