import os
import subprocess
import sys
from pathlib import Path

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
        ((2, 6, 9), RANGE, TWO, None),
        ((2, 6, 9), {"ROS_LOCALHOST_ONLY": "1"}, {}, None),
        ((2, 14, 5), RANGE, {}, None),
        ((2, 14, 5), RANGE | {"ROS_STATIC_PEERS": "robot_1"}, TWO, None),
        ((2, 14, 5), TWO, {}, None),
        (None, {}, {}, None),
        ((2, 14, 5), {OLD: "mine.xml"}, {}, "mine.xml displaces"),
        ((2, 6, 8), {}, {}, "2.6.8 cannot limit"),
        ((2, 14, 1), {}, {}, "2.14.1 cannot limit"),
    ],
)
def test_which_profile_is_named(monkeypatch, version, before, added, warning):
    monkeypatch.setattr(os, "environ", dict(before))
    notice = use_radio_profile(version)
    assert os.environ == before | added
    assert (notice.urgent and warning in notice.text) if warning else notice is None


def test_the_installed_fast_dds_accepts_its_profile(monkeypatch):
    if (version := fast_dds_version()) is None:
        pytest.skip("the middleware is not Fast DDS")
    with monkeypatch.context() as patched:
        patched.setattr(os, "environ", named := {})
        if notice := use_radio_profile(version):
            pytest.skip(notice.text)
    code = "import rclpy; rclpy.init(); rclpy.create_node('n')"
    run = subprocess.run([sys.executable, "-c", code], env=os.environ | named, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_a_node_says_that_a_profile_in_the_working_folder_displaces_ours(lab):
    Path("DEFAULT_FASTRTPS_PROFILES.xml").write_text("<dds><profiles/></dds>")
    child = lab.start("robot")
    lab.until(lambda: "DEFAULT_FASTRTPS_PROFILES.xml displaces" in child.log.read_text())
