"""A robot among other nodes: their topics, their files, and the order in which they start."""

import math
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry

from resilient_field_recovery import load_map
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.ros.common import frames
from resilient_field_recovery.ros.common.messages import best_effort, latched, reliable
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.common.subscribe import subscribe_to_grid
from resilient_field_recovery.ros.monitor import MonitorNode
from resilient_field_recovery.ros.robot import intake
from resilient_field_recovery.ros.robot.node import RobotNode

from support.ros import grid, odometry, where
from support.teams import room

OURS, THEIRS = grid([[100, 0]]), grid([[0, 100]])


def test_a_map_server_that_was_there_first_is_never_disturbed(lab):
    """In another process, so that DDS takes its time to find the server."""
    server, maps, ours = lab.publisher("/a/map"), lab.watch("/a/map", qos=100), lab.lines()
    server.publish(THEIRS)
    lab.publisher("/a/patch").publish(OURS)
    child = lab.start("robot", "--rate=100", "--window=1", "--ros-args", "-r", "__ns:=/a")
    lab.until(lambda: "since /probe publishes" in ours("a: map").message)
    lab.until(lambda: "set map_topic" in child.log.read_text())
    assert ours("a: map").level == DiagnosticStatus.WARN
    assert [where(message, 100) for message in maps] == [{(0, 1)}]
    maps.clear()
    lab.probe.destroy_publisher(server)
    lab.until(lambda: maps and ours("a: map").level == DiagnosticStatus.OK)


def test_a_map_server_that_comes_later_is_left_alone_with_new_viewers(lab):
    node = lab.robot()
    lab.publisher("/a/patch").publish(OURS)
    lab.more(lab.watch("/a/map"), 1)
    lab.publisher("/a/map").publish(THEIRS)
    lab.until(lambda: node._outputs._map.problem)
    maps = lab.watch("/a/map", qos=latched(10))
    lab.until(lambda: maps)
    lab.rounds(node, 5)
    assert [where(message, 100) for message in maps] == [{(0, 1)}]


@pytest.mark.parametrize(
    "qos", [latched(), reliable(), best_effort()], ids=["latched", "volatile", "lossy"]
)
def test_a_publisher_that_never_writes_is_no_rival_until_it_does(lab, qos):
    """zenoh-bridge-ros2dds makes one for each subscription that it sees."""
    idle, lines = lab.publisher("/a/map", qos=qos), lab.lines()
    node, maps = lab.robot(), lab.watch("/a/map", qos=best_effort(100))
    lab.publisher("/a/patch").publish(OURS)
    lab.more(maps, 10)
    assert not node._outputs._map.problem
    idle.publish(THEIRS)
    lab.until(lambda: "since /probe publishes" in lines("a: map").message)
    lab.publisher("/a/map")  # one more that never writes
    lab.rounds(node, 10)
    assert where(maps[-1], 100) == {(0, 1)}


@pytest.mark.parametrize(
    ("values", "remaps"),
    [({"map_topic": "ours"}, {"patch": "map"}), ({}, {"patch": "map", "map": "ours"})],
    ids=["map_topic", "remapped"],
)
def test_the_patch_may_be_slams_latched_map(lab, values, remaps):
    lab.publisher("/a/map").publish(THEIRS)
    lab.add(RobotNode(Options("a", {"resolution": 0.1, "window": 4.0} | values, remaps=remaps)))
    assert where(lab.more(lab.watch("/a/ours"), 1), 100) == {(0, 1)}


def test_saving_by_default_leaves_the_team_file_whole(lab):
    team = "version: 1\nrobots: [a]\n"
    for name in ("team.yaml", "a.yaml"):
        Path(name).write_text(team)
    lab.add(MonitorNode(Options("monitor", {"resolution": 0.1})))
    for name, values in (("a", {"report": True}), ("b", {"map_file": "team.yaml"})):
        lab.robot(name, **values)
        lab.publisher(f"/{name}/patch").publish(OURS)
    for name in ("a", "b", "monitor"):
        lab.more(lab.watch(f"/{name}/map"), 1)
    for name, file in (("a", "a-2.yaml"), ("monitor", "team-2.yaml")):
        assert lab.call(f"/{name}/save_map").message == str(Path(file).absolute())
        assert (load_map(file).values == 255).sum() == 1
    assert not lab.call("/b/save_map").success
    assert Path("team.yaml").read_text() == Path("a.yaml").read_text() == team


def test_a_saved_map_keeps_any_origin(lab):
    raster = Raster(np.array([[100, -1]], np.int8), 0.07, Pose(0.31, -2.0, 1.0))
    lab.add(PackageNode("saver", Options())).offer_raster_save("turned.yaml", lambda: raster)
    saved = load_map(lab.call("/save_map").message)
    assert (saved.origin, saved.resolution) == ((0.31, -2.0, 1.0), 0.07)
    np.testing.assert_array_equal(saved.values, [[255, math.nan]])


def test_a_closed_subscription_leaves_nothing_behind(lab):
    node, seen = lab.add(PackageNode("listener", Options())), []
    subscription = subscribe_to_grid(node, "grid", seen.append)
    publisher = lab.publisher("/grid")
    publisher.publish(OURS)
    lab.until(lambda: seen)
    subscription.close()
    ticks = []
    node.chores.add(0.2, lambda: ticks.append(None))
    lab.more(ticks)  # time enough to look for publishers again
    lab.until(lambda: not publisher.get_subscription_count())
    assert not list(node.subscriptions)


def test_a_clean_start_warns_of_nothing(lab, capfd, monkeypatch):
    monkeypatch.setattr(intake, "GRACE", 60.0)
    lines = lab.lines()
    lab.robot(start_pose=[1.0, 0.0, 0.0])
    lab.publisher("/a/odom", Odometry).publish(odometry(0, 0, frame="odom"))
    lab.until(lambda: lines("a: map").name)
    lab.publisher("/a/patch").publish(grid(room(), frame="odom"))
    lab.until(lambda: lines("a: sensor").message == "ok")
    assert lines.levels() == {DiagnosticStatus.OK} and "WARN" not in capfd.readouterr().err


def test_a_neighbour_is_silent_only_once_the_timeout_is_over(lab):
    lines = lab.lines()
    for name, timeout in (("a", 60.0), ("b", 0.2)):
        lab.robot(name, neighbours=["ghost"], timeout=timeout)
        lab.publisher(f"/{name}/patch").publish(OURS)
    lab.until(lambda: lines("b: neighbours").message == "silent: ghost")
    assert lines("a: neighbours").level == DiagnosticStatus.OK


@pytest.mark.parametrize(("cells", "level"), [(40, "INFO"), (60, "WARN")])
def test_odom_that_cannot_be_placed_is_named_in_the_end(lab, capfd, monkeypatch, cells, level):
    monkeypatch.setattr(intake, "GRACE", 0.0)
    lab.robot()
    lab.publisher("/a/odom", Odometry).publish(odometry(0, 0, frame="odom"))
    lab.publisher("/a/patch").publish(grid(np.zeros((cells, cells))))
    [line] = lab.logged(capfd, "ignoring odom")
    assert ("WARN" if frames.HAS_TF else level) in line


def test_no_patch_and_a_patch_gone_unknown_are_not_ok(lab, monkeypatch):
    monkeypatch.setattr(intake, "GRACE", 0.0)
    lines, patch = lab.lines(), lab.publisher("/a/patch")
    lab.robot()
    lab.until(lambda: lines("a: sensor").message == "waiting for a patch")
    for cells, level in (([[0]], DiagnosticStatus.OK), ([[-1]], DiagnosticStatus.WARN)):
        patch.publish(grid(cells))
        lab.until(lambda level=level: lines("a: sensor").level == level)
    assert "unknown" in lines("a: sensor").message


def test_a_start_pose_that_cannot_apply_is_named(lab, capfd):
    lines = lab.lines()
    for name, start in (("a", [2.0, 0.0, 0.0]), ("b", [0.0, 0.0, 0.0])):
        lab.robot(name, start_pose=start)
        lab.publisher(f"/{name}/patch").publish(OURS)
    lab.until(lambda: lines("a: start_pose").level == DiagnosticStatus.WARN)
    lab.until(lambda: lines("b: sensor").message == "ok")
    assert "map_frame" in lines("a: start_pose").message
    assert capfd.readouterr().err.count("start_pose is ignored") == 1


def test_a_start_pose_in_degrees_is_named(lab):
    lines = lab.lines()
    lab.robot(start_pose=[0.0, 0.0, 180.0])
    lab.until(lambda: "for 180 degrees, write 3.1416" in lines("a: start_pose").message)


def test_with_an_anchor_only_the_anchors_frame_may_be_called_frame_id(lab):
    lines = lab.lines()
    for name in "ab":
        lab.robot(name, anchor="a")
        lab.publisher(f"/{name}/patch").publish(OURS)
    lab.until(lambda: lines("a: sensor").message == "ok")
    lab.until(lambda: "means the frame of a" in lines("b: sensor").message)


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_a_robot_is_no_wall_in_its_own_map(lab, estimator):
    seen = room()
    seen[4:6, 9:11] = 100
    body = {(4, 9), (4, 10), (5, 9), (5, 10)}
    for name in "abc":
        lab.robot(name, estimator=estimator, neighbours=list("abc"))
        lab.publisher(f"/{name}/patch").publish(grid(room() if name == "a" else seen))
    maps = lab.watch("/a/map")
    lab.until(lambda: maps and body <= where(maps[-1], 100))
    lab.publisher("/a/odom", Odometry).publish(odometry(1.0, 0.5))
    lab.until(lambda: body <= where(maps[-1], 0))
    assert len(where(maps[-1], 100)) == (room() == 100).sum()


def test_a_distrusted_sensor_frees_only_the_radius(lab):
    lines, maps = lab.lines(), lab.watch("/a/map")
    cells = room()
    cells[4:6, 9:12] = 100
    lab.publisher("/a/odom", Odometry).publish(odometry(1.0, 0.5))
    for name in "abc":
        lab.robot(name, estimator="relay", neighbours=list("abc"), robot_radius=0.1)
        lab.publisher(f"/{name}/patch").publish(grid(cells * (name != "a")))
    lab.until(lambda: lines("a: sensor").level == DiagnosticStatus.ERROR)
    assert where(lab.more(maps, 2), 100) - where(grid(room()), 100) == {(4, 11), (5, 11)}


@pytest.mark.parametrize("estimator", ["live", "relay"])
def test_two_robots_that_cannot_settle_a_wall_both_say_so(lab, capfd, estimator):
    lines, plain = lab.lines(), room(50)
    walled, wall = plain.copy(), {(12, col) for col in range(5, 45)}
    walled[12, 5:45] = 100
    patches = {name: lab.publisher(f"/{name}/patch") for name in "ab"}
    supports = [lab.watch(f"/{name}/support") for name in "ab"]
    for name, cells in zip("ab", (plain, walled), strict=True):
        lab.robot(name, estimator=estimator, neighbours=list("ab"), window=6.0)
        patches[name].publish(grid(cells))
    for name, other in ("ab", "ba"):
        lab.until(lambda name=name: lines(f"{name}: agreement").level == DiagnosticStatus.WARN)
        assert [value.key for value in lines(f"{name}: agreement").values] == [other]
    lab.until(lambda: all(seen and where(seen[-1], 0) == wall for seen in supports))
    assert capfd.readouterr().err.count("no agreement with") >= 2
    patches["b"].publish(grid(plain))
    lab.until(lambda: {lines(f"{name}: agreement").message for name in "ab"} == {"ok"})


def test_a_robot_that_has_just_come_within_range_is_not_silent(lab):
    lines, robot = lab.lines(), lab.robot("a", timeout=60.0)
    lab.publisher("/a/patch").publish(OURS)
    robot.agent.round += 2 * robot.agent.tuning.patience
    robot.set_neighbours(["b"])
    lab.until(lambda: lines("a: neighbours").message)
    assert lines("a: neighbours").message == "hearing 0"
