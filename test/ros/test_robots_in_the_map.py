"""Positions, changes and prior maps, on real `team_map` and `map_merge` nodes."""

import math

import numpy as np
import pytest

from resilient_field_recovery import Map, load_map, save_map
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.pose import Pose

from support.buildings import level_at  # isort: skip
from support.rooms import painted  # isort: skip
from support.ros import grid, needs, position, where  # isort: skip
from support.tiles import CELL, FRAMES, PLAN, WIDTH, on_plan, part, wrong  # isort: skip

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery.ros.common.frames import Frames
from resilient_field_recovery.ros.common.messages import planar, raster_of
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.common.whereabouts import Whereabouts
from resilient_field_recovery.ros.map_merge import MapMergeNode
from resilient_field_recovery.ros.team_map.node import TeamMapNode

PALLET, SAVED = np.s_[70:80, 100:112], Pose(-3.0, 2.0, 0.0)


def sees(lab, name, columns, plan=PLAN, topic="patch"):
    raster = part(*columns, FRAMES[name], plan)
    x, y, yaw = raster.origin
    lab.publisher(f"/{name}/{topic}").publish(
        grid(raster.levels, x, y, yaw=yaw, frame=f"{name}/map")
    )


def stands(lab, name, *pose, frame=None):
    message = position(*FRAMES[name].inverse().compose(Pose(*pose)), frame or f"{name}/map")
    publisher = lab.publisher(f"/{name}/pose", PoseWithCovarianceStamped, qos_profile_sensor_data)
    lab.probe.create_timer(0.2, lambda: publisher.publish(message))


def saved(path):
    save_map(path, Map(np.where(PLAN > 0, 255.0, 0.0), CELL, SAVED))
    return path.name


def test_a_team_mate_is_shown_and_planned_round_until_it_is_silent(lab):
    lines, poses = lab.lines(), lab.watch("/a/team_poses/b", PoseStamped, 10)
    maps, drawn = lab.watch("/a/team_map"), lab.watch("/a/team_map_with_robots")
    markers = lab.watch("/a/team_map_markers", MarkerArray)
    clouds = lab.watch("/a/team_robots", PointCloud2, qos_profile_sensor_data)
    sees(lab, "a", (0, 150)), sees(lab, "b", (70, WIDTH))
    stands(lab, "a", 3.0, 3.0, frame="odom"), stands(lab, "b", 20.0, 3.5, 1.0)
    _, b = (lab.add(TeamMapNode(Options(n, {"neighbours": ["a", "b"]}))) for n in "ab")
    lab.until(lambda: poses and drawn and level_at(raster_of(drawn[-1]), 20.1, 3.6) == 100)
    assert poses[-1].header.frame_id == "a/map"
    shown = planar(poses[-1].pose.position, poses[-1].pose.orientation)
    assert shown == pytest.approx((20, 3.5, 1), abs=0.03)
    assert len(where(drawn[-1], 100) - where(maps[-1], 100)) == pytest.approx(
        math.pi * 2.2**2, abs=3
    )
    cloud = lab.more(clouds, 1)
    assert cloud.header.frame_id == "a/map" and len(cloud.data) == cloud.row_step < 500
    assert [(one.name, one.offset) for one in cloud.fields] == [("x", 0), ("y", 4), ("z", 8)]
    x, y, z = np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3).T
    assert np.hypot(x - 20, y - 3.5) == pytest.approx(0.22, abs=0.04) and (z > 0).all()
    lab.until(lambda: any(m.text == "robot, now" for m in markers[-1].markers))
    lab.until(lambda: "it is in frame 'odom'" in lines("a: team_map").message)
    lab.remove(b)
    lab.until(lambda: level_at(raster_of(drawn[-1]), 20.1, 3.6) == 0 and not clouds[-1].width)
    lab.until(lambda: lines("a: team_map positions").message.endswith("shown: none"))


def test_a_prior_gives_the_building_and_is_replaced_only_when_map_file_names_it(lab, tmp_path):
    prior, lines, maps = saved(tmp_path / "a.yaml"), lab.lines(), lab.watch("/a/team_map")
    before, now = (tmp_path / "a.pgm").read_bytes(), painted(PLAN, PALLET, 100)
    sees(lab, "a", (0, 130), now)
    node = lab.add(TeamMapNode(Options("a", {"prior_map": prior})))
    lab.until(lambda: maps and wrong(raster_of(maps[-1]), now) == 0)
    lab.until(lambda: "placed at x 3.000, y -2.000" in lines("a: team_map prior_map").message)
    assert "a-2.yaml" in lab.call("/a/save_map").message
    assert (tmp_path / "a.pgm").read_bytes() == before
    lab.remove(node)
    node = lab.add(TeamMapNode(Options("a", {"prior_map": prior, "map_file": prior})))
    lab.until(lambda: node.team.merger.merged and node.team.merger.merged.priors)
    assert lab.call("/a/save_map").success
    new = load_map(tmp_path / prior)
    assert new.origin == pytest.approx(SAVED) and np.array_equal(new.values > 0, now > 0)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"prior_map": "none.yaml"}, "prior_map: .*none.yaml"),
        ({"keep_prior_walls": True}, "prior_map is not set"),
        ({"anchor": "prior_map"}, "prior_map is not set"),
    ],
)
def test_a_prior_that_is_missing_is_refused(lab, values, text):
    with pytest.raises(InputError, match=text):
        TeamMapNode(Options("a", values))


def test_map_merge_frees_where_a_robot_stands(lab):
    maps, thing = lab.watch("/map"), np.s_[33:37, 88:92]
    sees(lab, "a", (0, 150), painted(painted(PLAN, thing, 100), PALLET, 100), "map")
    sees(lab, "b", (40, WIDTH), topic="map")
    lab.add(MapMergeNode(Options(values={"known_init_poses": False, "merging_rate": 8.0})))
    lab.until(lambda: maps and maps[-1].info.width >= WIDTH)
    assert (on_plan(raster_of(maps[-1]))[thing] == 100).all()
    stands(lab, "b", 9.0, 3.5)
    lab.until(lambda: (on_plan(raster_of(maps[-1]))[thing] == 0).all())
    assert (on_plan(raster_of(maps[-1]))[PALLET] == 100).all()


@needs("tf2_ros_py")
def test_tf_gives_the_position_and_the_priors_frame_is_the_teams(lab, tmp_path):
    from rclpy.time import Time
    from tf2_ros import Buffer, StaticTransformBroadcaster, TransformListener

    link, buffer = TransformStamped(child_frame_id="b/base_link"), Buffer()
    link.header.frame_id, link.transform.translation.x = "b/map", 1.5
    StaticTransformBroadcaster(lab.probe).sendTransform(link)
    TransformListener(buffer, lab.probe)
    sees(lab, "b", (70, WIDTH))
    values = {"prior_map": saved(tmp_path / "floor.yaml"), "anchor": "prior_map"}
    node = lab.add(TeamMapNode(Options("b", values)))
    lab.until(lambda: node.team.pose and buffer.can_transform("map", "b/map", Time()))
    found = buffer.lookup_transform("map", "b/map", Time()).transform
    assert node.team.pose == pytest.approx((1.5, 0, 0))
    assert planar(found.translation, found.rotation) == pytest.approx(
        SAVED.compose(FRAMES["b"]), abs=0.03
    )


@needs("tf2_ros_py")
def test_in_a_shared_frame_a_robot_is_where_the_base_with_its_name_is(lab):
    from tf2_ros import StaticTransformBroadcaster

    links = [TransformStamped(child_frame_id=base) for base in ("base_link", "b/base_link")]
    for x, link in enumerate(links):
        link.header.frame_id, link.transform.translation.x = "map", x + 1.0
    StaticTransformBroadcaster(lab.probe).sendTransform(links)
    lab.publisher("/b/patch").publish(grid(PLAN))
    node = lab.add(TeamMapNode(Options("b")))
    assert lab.until(lambda: node.team.pose) == pytest.approx((2, 0, 0))


def test_a_busy_pose_wakes_nothing_and_the_newest_counts(lab):
    node = lab.add(PackageNode("listener", Options("a")))
    whereabouts = Whereabouts(node, "pose", "a", Frames(node))
    publisher = lab.publisher("/a/pose", PoseWithCovarianceStamped, 10)
    seen = lab.watch("/a/pose", PoseWithCovarianceStamped, 10)
    lab.until(lambda: publisher.get_subscription_count() == 3)
    for x in range(5):
        publisher.publish(position(x, 0))
    lab.until(lambda: len(seen) == 5)
    assert whereabouts._last is None
    assert whereabouts.pose_in("map") == (4, 0, 0)
