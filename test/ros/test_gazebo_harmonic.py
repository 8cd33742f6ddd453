"""gazebo.launch.py with the real Gazebo Harmonic and bridge. Skips where they are not installed."""

import os
import signal
from pathlib import Path

import pytest
from nav_msgs.msg import Odometry

from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage
from resilient_field_recovery.ros.common.messages import seconds

from support.gazebo_maps import CASES, RESULTS, SECONDS, check, latest_maps, settings_of
from support.ros import needs

pytestmark = needs("ros_gz_sim", "ros_gz_bridge")


def path_of(poses):
    places = ((pose.header.stamp, pose.pose.pose.position) for pose in poses)
    return [(seconds(stamp), place.x, place.y) for stamp, place in places]


@pytest.mark.parametrize(("estimator", "turned"), CASES)
def test_recovered_walls_lie_on_the_true_ones_despite_an_attacker(
    lab, tmp_path, monkeypatch, estimator, turned
):
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", f"field_recovery_{os.getpid()}")
    given = settings_of(estimator, turned, tmp_path)
    stage = build_stage(GazeboSettings(**given))
    poses = {name: lab.watch(f"/{name}/odom", Odometry, 10) for name in stage.starts}
    launch = lab.launch("gazebo.launch.py", gui="false", out="a b'c", **given)

    def now():
        assert launch.poll() is None, launch.log.read_text()
        return seconds(poses["robot_0"][-1].header.stamp) if poses["robot_0"] else 0.0

    lab.until(lambda: now() and "The team is up" in launch.log.read_text(), 120)
    goal = now() + SECONDS
    lab.until(lambda: now() > goal, 10 * SECONDS)
    grids = latest_maps(lab, stage, now)
    assert lab.call("/monitor/save_map").success and Path("a b'c/team.yaml").exists()
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0

    paths, log = {name: path_of(seen) for name, seen in poses.items()}, launch.log.read_text()
    check(stage, grids, paths, log, RESULTS / "gazebo_harmonic" / estimator)
    assert log.count("process has finished cleanly") == 3
