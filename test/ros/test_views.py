"""Where the shipped views point RViz's camera."""

import math

import pytest
import yaml
from nav_msgs.msg import Odometry

from resilient_field_recovery.cli.launching.views import view_for
from resilient_field_recovery.files import shipped
from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.ros.common.camera import Camera
from resilient_field_recovery.ros.common.messages import latched

from support.ros import grid, odometry
from support.teams import room


def camera_of(path):
    return yaml.safe_load(path.read_text())["Visualization Manager"]["Views"]["Current"]


@pytest.fixture
def frames(lab):
    """The newest place of each frame in /tf_static."""
    kind = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed").TFMessage
    seen = lab.watch("/tf_static", kind, latched(100))
    return lambda: {t.child_frame_id: t.transform.translation for m in seen for t in m.transforms}


@pytest.mark.parametrize("file", ["team.rviz", "team_map.rviz", "map_merge.rviz"])
@pytest.mark.parametrize("box", [Box(0, 0, 20, 20), Box(-900, 4000, 100, 1500), Box(7, 7, 900, 50)])
def test_a_view_holds_the_whole_map_and_little_more(lab, frames, file, box):
    view = camera_of(shipped(file))
    Camera(lab.probe).fit(view["Target Frame"], "map", box, 0.1)
    frame = lab.until(frames)[view["Target Frame"]]
    x, y, z = (getattr(frame, axis) + view["Position"][axis.upper()] for axis in "xyz")
    assert (x, y) == pytest.approx(
        ((box.col + box.width / 2) / 10, (box.row + box.height / 2) / 10)
    )
    seen = 2 * z * math.tan(math.radians(22.5))  # the picture is about 1020 by 810 pixels
    assert 0.8 < max(box.height / 10 / seen, box.width / 10 / (seen * 1020 / 810)) < 1


def test_the_robots_view_follows_it(lab, frames):
    target = camera_of(view_for("robot.rviz", "team/a", 4.0))["Target Frame"]
    lab.robot("team/a")
    lab.publisher("/team/a/patch").publish(grid(room()))
    odom = lab.publisher("/team/a/odom", Odometry)
    for x, y in ((1, 1), (31, -8)):
        odom.publish(odometry(x, y))
        lab.until(
            lambda x=x, y=y: (at := frames().get(target)) and math.hypot(at.x - x, at.y - y) < 0.5
        )


def test_a_view_is_made_out_for_its_robot_and_window():
    assert camera_of(view_for("team_map.rviz", "null"))["Target Frame"] == "null/team_view"
    view = camera_of(view_for("robot.rviz", "b", 40.0))
    assert view["Target Frame"] == "b/window" and 600 < 40 * view["Scale"] <= 810
