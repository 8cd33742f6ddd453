"""slam_toolbox itself, under slam.launch.py. Skips where it is not installed."""

import array
import math

import pytest
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import LaserScan

from support.ros import needs

pytestmark = needs("slam_toolbox")


def scan_from(lab, tf_static, prefix=""):
    """A still robot in a round room."""
    from tf2_msgs.msg import TFMessage

    odom, base, laser = (prefix + frame for frame in ("odom", "base_link", "laser"))
    links = [TransformStamped(child_frame_id=child) for child in (base, laser)]
    links[0].header.frame_id, links[1].header.frame_id = odom, base
    lab.publisher(tf_static, TFMessage).publish(TFMessage(transforms=links))
    step, scans = math.tau / 360, lab.publisher("/tb1/scan", LaserScan)
    scan = LaserScan(angle_max=359 * step, angle_increment=step, range_max=12.0)
    scan.header.frame_id, scan.ranges = laser, array.array("f", [2.0] * 360)

    def send():
        scan.header.stamp = lab.probe.get_clock().now().to_msg()
        scans.publish(scan)

    lab.probe.create_timer(0.2, send)


@pytest.mark.parametrize(
    ("file", "frame"), [("slam_toolbox_team_map.yaml", "map"), ("slam_toolbox.yaml", "slam_map")]
)
def test_its_map_and_its_tf_stay_in_the_robots_namespace(lab, file, frame):
    from tf2_msgs.msg import TFMessage

    lab.launch("slam.launch.py", namespace="tb1", params_file=file)
    scan_from(lab, "/tb1/tf_static")
    assert lab.more(lab.watch("/tb1/slam_map"), 1).header.frame_id == frame
    (link,) = lab.more(lab.watch("/tb1/tf", TFMessage, 10), 1).transforms
    assert (link.header.frame_id, link.child_frame_id) == (frame, "odom")
    assert not any(map(lab.probe.count_publishers, ("/map", "/tb1/map", "/tf")))


def test_on_the_global_tf_its_frames_have_the_robots_name(lab):
    """As a TurtleBot 3 in a namespace has them."""
    from tf2_msgs.msg import TFMessage

    lab.launch("slam.launch.py", namespace="tb1", namespaced_tf="false")
    scan_from(lab, "/tf_static", "tb1/")
    assert lab.more(lab.watch("/tb1/slam_map"), 1).header.frame_id == "tb1/map"
    (link,) = lab.more(lab.watch("/tf", TFMessage, 10), 1).transforms
    assert (link.header.frame_id, link.child_frame_id) == ("tb1/map", "tb1/odom")


@needs("slam_toolbox", "nav2_bringup")
@pytest.mark.parametrize("file", ["slam_params", "nav2_params"])
def test_a_missing_parameter_file_ends_the_launch_before_anything_has_started(lab, file):
    launch = lab.launch("robot.launch.py", slam_toolbox=True, nav2=True, **{file: "none.yaml"})
    assert launch.wait(60) and "none.yaml" in (log := launch.log.read_text())
    assert "process started" not in log
