"""The `map_merge` node over real DDS, as a user of m-explore-ros2 would run it."""

import signal
import subprocess
import threading
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data

from resilient_field_recovery.cli.launching.map_merge import map_merge_programs
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.mapfile import load_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.parameters.map_merge import init_poses
from resilient_field_recovery.registration import align
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.map_merge import MapMergeNode

from support.buildings import (
    FRAMES,
    bent,
    drift,
    level_at,
    off,
    office,
    room,
    seen,
    striped,
    with_a_side_room,
)
from support.ros import cells_of, grid
from support.tiles import like_wings

PLAN = office()
LAUNCH = Path(__file__).resolve().parents[2] / "launch" / "map_merge.launch.py"
# Every key that m-explore-ros2's node reads.
PARAMETERS = """
map_merge:
  ros__parameters:
    known_init_poses: true
    estimation_confidence: 0.6
    merging_rate: 8.0
    estimation_rate: 2.0
    discovery_rate: 0.05
    robot_namespace: rover
    robot_map_topic: slam
    robot_map_updates_topic: slam_updates
    merged_map_topic: site
    world_frame: ground
    /rover1/map_merge/init_pose_x: 0.0
    /rover1/map_merge/init_pose_y: 0.0
    /rover1/map_merge/init_pose_z: 0.0
    /rover1/map_merge/init_pose_yaw: 0.0
    /rover2/map_merge/init_pose_x: 7.0
    /rover2/map_merge/init_pose_y: -4.0
    /rover2/map_merge/init_pose_z: 0.0
    /rover2/map_merge/init_pose_yaw: 2.17
"""


def message(raster, frame="map"):
    x, y, yaw = raster.origin
    return grid(raster.levels, x, y, raster.resolution, yaw, frame)


def robot(lab, topic, raster, frame="map"):
    publisher = lab.publisher(topic)
    publisher.publish(message(raster, frame))
    return publisher


def start(lab, **values):
    values = {"merging_rate": 10.0, "estimation_rate": 10.0, "discovery_rate": 10.0} | values
    lab.add(MapMergeNode(Options("", {"known_init_poses": False} | values)))
    return lab.watch("/map"), lab.lines()


def level(maps, x, y):
    if not maps:
        return None
    info = maps[-1].info
    corner = Pose(info.origin.position.x, info.origin.position.y)
    return level_at(Raster(cells_of(maps[-1]), info.resolution, corner), x, y)


def said(lines, name):
    return {pair.key: pair.value for pair in lines(f"map_merge: {name}").values}


def error(lines, name, frame):
    words = said(lines, "poses").get(name, "1e9 0 0").split()
    return off([float(word) for word in words], frame)


def test_an_m_explore_parameter_file_works_and_its_poses_are_refined(lab, tmp_path):
    (tmp_path / "params.yaml").write_text(PARAMETERS)
    robot(lab, "/rover1/slam", seen(PLAN, right=16))
    robot(lab, "/rover2/slam", seen(PLAN, left=9, frame=FRAMES[1]))
    robot(lab, "/drone/slam", seen(PLAN))
    robot(lab, "/rover3/map", seen(PLAN))
    child = lab.start("map_merge", "--ros-args", "--params-file", "params.yaml")
    lines = lab.lines()
    lab.until(lambda: error(lines, "/rover2", FRAMES[1]) < 0.05, 90)
    assert said(lines, "poses").keys() == {"/rover1", "/rover2"}
    maps = lab.watch("/site")
    assert lab.more(maps, 1).header.frame_id == "ground"
    assert [level(maps, x, 1.5) for x in (0.1, 24.1, 25)] == [100, 100, -1]
    assert load_map(lab.call("/save_map").message).values.shape == cells_of(maps[-1]).shape
    child.send_signal(signal.SIGINT)
    assert child.wait(30) == 0
    assert "WARN" not in child.log.read_text()


def test_the_world_stays_still_while_robots_grow_come_and_go(lab):
    first = robot(lab, "/m/map", seen(PLAN, right=10))
    maps, lines = start(lab)
    lab.until(lambda: level(maps, 0.1, 1.5) == 100)
    later = robot(lab, "/a/map", seen(PLAN, left=14, frame=FRAMES[1]))
    lab.until(lambda: "compared with /m" in said(lines, "placement").get("/a", ""))
    assert lines("map_merge: placement").level == DiagnosticStatus.WARN
    first.publish(message(seen(PLAN, right=21)))
    lab.until(lambda: error(lines, "/a", FRAMES[1]) < 0.05)
    lab.probe.destroy_publisher(first)
    marked = PLAN.copy()
    marked[10:20, 220:230] = 100
    later.publish(message(seen(marked, left=12, frame=FRAMES[1])))
    lab.until(lambda: level(maps, 22.5, 1.5) == 100)
    assert all(level([one], 0.1, 1.5) == 100 for one in maps)
    assert lines("map_merge: placement").level == DiagnosticStatus.OK


def test_a_false_map_is_named_and_not_used(lab):
    robot(lab, "/a/map", seen(PLAN))
    robot(lab, "/b/map", seen(PLAN, frame=FRAMES[1]))
    liar = robot(lab, "/c/map", seen(PLAN, frame=FRAMES[2]))
    maps, lines = start(lab)
    lab.until(lambda: len(said(lines, "poses")) == 3)
    liar.publish(message(seen(striped(PLAN), frame=FRAMES[2])))
    lab.until(lambda: lines("map_merge: trust").message == "flagged: /c")
    assert level(maps, 2.2, 0.35) == 0


def test_a_start_pose_in_cells_is_reported_and_the_walls_win(lab, tmp_path):
    (tmp_path / "params.yaml").write_text(PARAMETERS.replace("_x: 7.0", "_x: -146.0"))
    robot(lab, "/rover1/slam", seen(PLAN, right=7))
    robot(lab, "/rover2/slam", seen(PLAN, right=7, frame=FRAMES[1]))
    lab.start("map_merge", "--ros-args", "--params-file", "params.yaml")
    lines = lab.lines()
    lab.until(lambda: error(lines, "/rover2", FRAMES[1]) < 0.1, 90)
    assert lines("map_merge: placement").message == "start pose not confirmed: /rover2"
    assert "clearly better 153 m from" in said(lines, "placement")["/rover2"]


def test_a_map_too_far_away_to_compute_with_is_dropped(lab):
    robot(lab, "/a/map", Raster(room(3, 2), 0.1, Pose(1.7e308, 1.7e308, 1.0)))
    _, lines = start(lab)
    lab.until(lambda: "too far from" in said(lines, "maps").get("/a", ""))


def test_new_cells_are_published_while_a_search_runs(lab, monkeypatch):
    began, may_end, search = threading.Event(), threading.Event(), align.search

    def slow(*pair, **options):
        began.set()
        may_end.wait(60)
        return search(*pair)

    monkeypatch.setattr(align, "search", slow)
    first = robot(lab, "/a/map", seen(PLAN, right=16))
    robot(lab, "/b/map", seen(PLAN, left=9, frame=FRAMES[1]))
    maps, lines = start(lab)
    try:
        lab.until(began.is_set)
        first.publish(message(seen(PLAN)))
        lab.until(lambda: level(maps, 24.1, 1.5) == 100)
    finally:
        may_end.set()
    lab.until(lambda: error(lines, "/b", FRAMES[1]) < 0.05)


def test_a_bad_map_from_a_best_effort_publisher_is_named_and_the_last_good_one_kept(lab):
    publisher = lab.publisher("/a/map", qos=qos_profile_sensor_data)
    maps, lines = start(lab)
    good, bad = message(seen(room(3, 2))), grid([[0, 0, 0]])
    bad.info.height = 10
    lab.until(lambda: publisher.publish(good) or maps)
    lab.until(lambda: publisher.publish(bad) or "3 values" in said(lines, "maps").get("/a", ""))
    lab.more(maps, 2)
    assert level(maps, 0.1, 1) == 100


def test_updates_are_applied(lab):
    kind = pytest.importorskip("map_msgs.msg", reason="no map_msgs").OccupancyGridUpdate
    robot(lab, "/a/map", Raster(room(3, 2), 0.1, Pose()))
    updates = lab.publisher("/a/map_updates", kind)
    maps, lines = start(lab)
    lab.until(lambda: maps and updates.get_subscription_count())
    updates.publish(kind(x=10, y=5, width=2, height=1, data=[100, 100]))
    lab.until(lambda: level(maps, 1.15, 0.55) == 100)
    updates.publish(kind(width=2, height=2, data=[100]))
    lab.until(lambda: "dropped an update" in said(lines, "maps").get("/a", ""))


@pytest.mark.parametrize("frames", [("a/map", "b/map"), ("map", "map")])
def test_each_map_frame_hangs_under_the_world(lab, frames):
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    robot(lab, "/a/map", seen(PLAN, right=16), frames[0])
    robot(lab, "/b/map", seen(PLAN, left=9, frame=FRAMES[1]), frames[1])
    start(lab)
    buffer = tf2_ros.TransformListener(tf2_ros.Buffer(), lab.probe)
    lab.until(lambda: buffer.buffer.can_transform("world", "b/map", tf2_ros.Time()))
    at = buffer.buffer.lookup_transform("world", "b/map", tf2_ros.Time()).transform.translation
    assert (at.x, at.y) == pytest.approx(FRAMES[1][:2], abs=0.05)


def test_start_poses_may_be_nested_whole_numbers_or_half_given():
    given = {f"a.map_merge.init_pose_{part}": 1 for part in ("x", "y", "yaw")}
    poses, faults = init_poses(given | {"/b/map_merge/init_pose_x": 1.0})
    assert poses == {"/a": Pose(1, 1, 1)}
    assert faults == ["ignoring the start pose of /b, since there is no /b/map_merge/init_pose_y"]
    with pytest.raises(InputError, match="init_pose_x"):
        init_poses(given | {"a.map_merge.init_pose_x": "near the door"})


def test_the_launch_file_takes_m_explores_arguments_and_file(lab, tmp_path):
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    (tmp_path / "params.yaml").write_text(PARAMETERS)
    robot(lab, "/rover2/slam", seen(PLAN, right=16))
    words = "params_file:=params.yaml", "known_init_poses:=False", "use_sim_time:=true"
    launch = subprocess.Popen(["ros2", "launch", str(LAUNCH), *words, "namespace:=/"])
    lab.children.append(launch)
    maps = lab.watch("/site")
    lab.until(lambda: maps, 90)
    assert (maps[-1].header.stamp.sec, level(maps, 0.1, 1.5)) == (0, 100)  # at no start pose
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0


def test_launch_arguments_reach_a_node_in_a_namespace(lab):
    (node,) = map_merge_programs({"namespace": "hub", "world_frame": "site"})
    assert node.respawn
    robot(lab, "/rover/map", seen(PLAN, right=16))
    lab.start("map_merge", "--ros-args", "-r", "__ns:=/hub", *node.ros_arguments)
    maps = lab.watch("/hub/map")
    lab.until(lambda: maps, 60)
    assert maps[-1].header.frame_id == "site"


@pytest.mark.parametrize(("doors", "cell", "text"), [("open", 0, "kept"), ("shut", 100, "left")])
def test_a_door_that_one_robot_found_shut(lab, doors, cell, text):
    opened, shut = with_a_side_room()
    robot(lab, "/a/map", seen(shut)), robot(lab, "/b/map", seen(opened, frame=FRAMES[1]))
    maps, lines = start(lab, doors=doors)
    lab.until(lambda: list(said(lines, "doors").values()) == ["open in /b; shut in /a"], 60)
    assert lines("map_merge: doors").message.startswith(text)
    lab.until(lambda: level(maps, 3, 1.5) == 0)
    assert level(maps, 3.05, 3.05) == cell


@pytest.mark.parametrize("rigid", [False, True])
def test_a_bent_map_is_drawn_straight_unless_it_is_to_stay_rigid(lab, rigid):
    robot(lab, "/a/map", seen(PLAN)), robot(lab, "/b/map", bent(PLAN, drift(0.7, 12)))
    maps, lines = start(lab, rigid=rigid)
    lab.until(lambda: "/b" in said(lines, "poses"), 60)
    walls = (cells_of(lab.more(maps, 2)) == 100).sum() / (PLAN == 100).sum()
    assert (walls > 1.25) == rigid


@pytest.mark.parametrize(("only", "fate"), [(False, "but merged"), (True, "so not placed")])
def test_a_tentative_map_is_merged_with_a_warning_or_left_out(lab, only, fate):
    robot(lab, "/a/map", seen(like_wings(3)))
    robot(lab, "/b/map", seen(like_wings(3), right=6, frame=FRAMES[1]))
    lines = start(lab, confirmed_only=only)[1]
    lab.until(lambda: lines("map_merge: placement").message == f"tentative, {fate}: /b", 60)
    assert ("/b" in said(lines, "poses")) != only
