import os
import re
import signal
import threading
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from scipy import ndimage

from resilient_field_recovery import load_map
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.registration import align
from resilient_field_recovery.wire.keys import enrol, revoke

from support.ros import cells_of, grid, needs  # isort: skip
from support.team_map_nodes import feed, is_whole, pair  # isort: skip
from support.tiles import FRAMES, PLAN, WIDTH, like_wings, part  # isort: skip

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery.merging import verdict
from resilient_field_recovery.merging.misfits import Blame
from resilient_field_recovery.merging.worker import Worker
from resilient_field_recovery.ros.common import frames, links
from resilient_field_recovery.ros.common.messages import (
    best_effort,
    frame_message,
    raster_message,
    raster_of,
    reliable,
)
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.team_map.node import TeamMapNode


def test_commands_with_keys_share_the_building_and_a_killed_one_has_it_again(lab, tmp_path):
    enrol(tmp_path, ["a", "b"])

    def start(name, other):
        values = [
            f"neighbours:=[{other}]",
            f"key:={name}.key",
            "roster:=roster.yaml",
            "store:=kept",
        ]
        words = [word for value in values for word in ("-p", value)]
        return lab.start("team_map", "--ros-args", "-r", f"__ns:=/{name}", *words)

    children, maps = [start("a", "b"), start("b", "a")], lab.watch("/a/team_map")
    feed(lab, "a"), feed(lab, "b")
    lab.until(lambda: is_whole(maps) and (tmp_path / "kept/a/b.tiles").exists(), 90)
    assert maps[-1].header.frame_id == "a/map"
    for child in children:
        child.kill(), child.wait()
    maps.clear()
    start("a", "b")
    lab.until(lambda: is_whole(maps), 90)
    revoke(tmp_path, ["b"])
    lab.until(lambda: np.array_equal(cells_of(maps[-1]), PLAN[:, :150]))


def test_a_search_holds_up_neither_the_radio_nor_the_map(lab, monkeypatch, tmp_path):
    search, began, go_on = align.search, threading.Event(), threading.Event()

    def slow(*walls, **options):
        began.set(), go_on.wait(120)
        return search(*walls)

    monkeypatch.setattr(align, "search", slow)
    maps, (_, b) = lab.watch("/a/team_map"), pair(lab)
    try:
        lab.until(began.is_set)
        feed(lab, "a", (0, 160))
        lab.until(lambda: maps and (cells_of(maps[-1]) >= 0).sum() == PLAN[:, :160].size)
        held = b.team.exchange.cache.snapshots
        lab.until(lambda: "a" in held and held["a"].raster().levels.shape[1] == 160)
    finally:
        go_on.set()
    lab.until(lambda: is_whole(maps))
    assert lab.call("/a/save_map").success
    assert np.array_equal(load_map(tmp_path / "a.yaml").values > 0, cells_of(maps[-1]) > 0)


def test_bad_input_is_reported_and_the_map_is_kept(lab, tmp_path):
    (tmp_path / "file").touch()
    lines, maps = lab.lines(), lab.watch("/a/team_map")
    lab.add(TeamMapNode(Options("a", {"neighbours": ["b"], "store": "file"})))
    assert "no map to save" in lab.call("/a/save_map").message
    feed(lab, "a")
    lab.until(lambda: maps)
    lab.publisher("/a/patch").publish(grid([[0, 120]]))
    tiles = lab.publisher("/b/tiles", UInt8MultiArray)
    lab.probe.create_timer(0.2, lambda: tiles.publish(UInt8MultiArray(data=b"RFR?")))
    lab.until(lambda: "outside -1..100" in lines("a: team_map").message)
    lab.until(lambda: lines("a: team_map frames").message == "refused frames from: b")
    lab.until(lambda: "cannot write in" in lines("a: team_map store").message)
    assert np.array_equal(cells_of(maps[-1]), PLAN[:, :150])
    assert DiagnosticStatus.ERROR not in {line.level for line in lines[-1].status}


def test_an_empty_list_of_neighbours_wins_over_the_team_file_and_gives_a_lone_robot(lab, tmp_path):
    (tmp_path / "team.yaml").write_text("robots: [a, b]")
    (tmp_path / "params.yaml").write_text("/**: {ros__parameters: {neighbours: []}}")
    words = "--ros-args", "-r", "__ns:=/a", "--params-file", "params.yaml"
    lab.start("team_map", "--team", "team.yaml", *words)
    maps = lab.watch("/a/team_map")
    feed(lab, "a")
    lab.until(lambda: maps, 60)
    assert np.array_equal(cells_of(maps[-1]), PLAN[:, :150])
    assert lab.probe.count_subscribers("/b/tiles") == 0


def test_the_command_takes_its_topics_from_the_team_file_unless_they_are_remapped(lab, tmp_path):
    (tmp_path / "team.yaml").write_text(
        "patch_topic: slam\npose_topic: here\nrobots: {a: {patch_topic: own}, b: {}}\n"
        "start_poses: ['b:0:0:90']"
    )
    words = "--ros-args", "-r", "__ns:=/a", "-r", "pose:=there"
    child = lab.start("team_map", "--team", "team.yaml", *words)
    count = lab.probe.count_subscribers
    lab.until(lambda: count("/a/own") and count("/a/there"), 60)
    assert not any(count(f"/a/{topic}") for topic in ("patch", "slam", "pose", "here"))
    assert "on b, start_pose's yaw is in radians" in child.log.read_text()


def test_a_robot_with_no_store_that_reboots_elsewhere_drops_its_start_pose(lab):
    starts = [f"{name}:{':'.join(map(str, FRAMES[name]))}" for name in "ab"]
    values, lines = {"neighbours": ["a", "b"], "start_poses": starts}, lab.lines()
    patches = lab.publisher("/b/patch")
    feed(lab, "a", (0, 100))
    patches.publish(raster_message(part(170, WIDTH, FRAMES["b"]), "map", Time()))
    a, b = (lab.add(TeamMapNode(Options(name, values))) for name in "ab")
    lab.until(lambda: lines("b: team_map placement").message == "start pose not confirmed: a")
    lab.until(lambda: "b" in a.team.merger.merged.poses)
    lab.remove(b)
    patches.publish(raster_message(part(105, 165, FRAMES["l"]), "map", Time()))
    lab.add(TeamMapNode(Options("b", values)))
    for name, other in ("ab", "ba"):
        line, text = f"{name}: team_map placement", f"not placed: {other}"
        lab.until(lambda line=line, text=text: lines(line).message == text)


@pytest.mark.parametrize("node", ["team_map", "map_merge"])
def test_a_node_whose_worker_fails_logs_the_cause_and_ends(lab, node):
    broken = "from resilient_field_recovery.merging import drawing; drawing.vote = lambda *_: 1 / 0"
    child = lab.start(node, "--ros-args", "-r", "patch:=/a/map", first=broken)
    lab.publisher("/a/map").publish(grid(PLAN))
    lab.until(lambda: child.poll() is not None, 60)
    log = child.log.read_text()
    assert child.returncode == 1 and "ZeroDivisionError" in log.partition("[FATAL]")[2]


@needs("launch_ros")
def test_the_launch_file_starts_a_failed_node_again_but_not_one_with_bad_input(lab):
    launch, maps = (
        lab.launch("robot.launch.py", namespace="a", team_map="true"),
        lab.watch("/a/team_map"),
    )
    feed(lab, "a")
    lab.until(lambda: maps, 60)
    os.kill(int(re.search(r"started with pid \[(\d+)", launch.log.read_text())[1]), signal.SIGKILL)
    lab.more(maps, 1)
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0
    bad = lab.launch("robot.launch.py", team_map="true", key="missing.key")
    assert bad.wait(60) != 0 and bad.log.read_text().count("started with pid") == 1


@pytest.mark.skipif(not frames.HAS_TF, reason="tf2 is not installed")
def test_the_anchor_gives_robot_a_frame_with_no_start_pose(lab):
    pair(lab, anchor="a", frame_id="world")
    lab.robot("b", frame_id="world", window=6.0)
    maps, tf = (
        lab.watch("/b/map"),
        frames.Frames(lab.add(PackageNode("listener", Options("listener")))),
    )
    assert lab.until(lambda: tf.lookup("world", "a/map")).pose == Pose()
    found = lab.until(lambda: tf.lookup("world", "b/map"))
    assert found.pose == pytest.approx(FRAMES["b"], abs=0.02)
    window = raster_of(lab.until(lambda: maps and (cells_of(maps[-1]) >= 0).all() and maps[-1]))
    row, col = round(window.origin.y / 0.1), round(window.origin.x / 0.1)
    assert (window.levels != PLAN[row : row + 60, col : col + 60]).mean() < 0.01


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"start_poses": ["b:1:2"]}, "NAME:X:Y:YAW"),
        ({"start_poses": ["b:1:2:east"]}, "must be a number"),
        ({"anchor": "robot 1"}, "not a robot's name"),
        ({"connect": ["10.0.0.1"]}, "PROTOCOL/HOST:PORT"),
        ({"bandwidth": 10}, "from 500"),
        ({"roster": "roster.yaml"}, "key is not"),
    ],
)
def test_bad_settings_are_named(lab, values, complaint):
    with pytest.raises(InputError, match=complaint):
        TeamMapNode(Options("a", values))


def test_a_worker_keeps_to_its_share_and_does_not_die_in_silence():
    calls = []

    def work():
        until = time.thread_time() + 0.01
        while time.thread_time() < until:
            pass
        calls.append(time.monotonic())
        return 1 / (4 - len(calls))

    worker = Worker(work, 0.1, 0.0)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        for _ in range(3000):
            time.sleep(0.01)
            worker.check()
    assert calls[-1] - calls[0] > 0.25


def test_rigid_and_doors_reach_the_merger(lab, monkeypatch):
    given, search = [], align.search
    monkeypatch.setattr(
        align, "search", lambda *w, **k: given.append(k["rigid"]) or search(*w, **k)
    )
    a, _ = pair(lab, rigid=True, doors="shut")
    lines = lab.lines()
    lab.until(lambda: given and lines("a: team_map doors").message == "ok", 60)
    assert all(given) and a.team.merger.shut


@pytest.mark.parametrize("qos", [reliable(), best_effort()], ids=["reliable", "best effort"])
def test_a_volatile_subscriber_that_starts_late_gets_the_unchanged_map_once(lab, qos):
    node, latched = lab.add(TeamMapNode(Options("a"))), lab.watch("/a/team_map")
    feed(lab, "a")
    lab.until(lambda: latched and node.team.exchange.round > 10)
    late = lab.watch("/a/team_map", qos=qos)
    began = lab.until(lambda: late and node.team.exchange.round)
    lab.until(lambda: node.team.exchange.round > began + 7)
    assert len(late) == 1 and np.array_equal(cells_of(late[0]), PLAN[:, :150])


def test_an_oversize_frame_is_refused_by_name_and_not_kept(lab):
    node, lines = lab.add(TeamMapNode(Options("a", {"neighbours": ["b"]}))), lab.lines()
    tiles, huge = lab.publisher("/b/tiles", UInt8MultiArray), frame_message(bytes(2**20))
    lab.probe.create_timer(0.2, lambda: tiles.publish(huge))
    (why,) = lab.until(lambda: lines("a: team_map frames").values)
    assert why.value == "more bytes than the limit"
    assert huge not in [raw for raw, _ in links._UNPACKER._last.values()]
    lab.until(lambda: node._link.poll("b") or node._waiting["b"])
    assert node._waiting["b"][0].size == 2**18 + 1


def test_simulated_time_is_read_when_asked_for_and_wakes_no_executor(lab):
    node = lab.add(PackageNode("simulated", Options("a")))
    node.set_parameters([Parameter("use_sim_time", value=True)])
    ticks = lab.publisher("/clock", Clock, 1)
    lab.until(ticks.get_subscription_count)
    assert "/clock" not in {one.topic_name for one in node.subscriptions}
    for seconds in (7, 3):
        ticks.publish(Clock(clock=Time(sec=seconds)))
        lab.until(lambda seconds=seconds: node.get_clock().now().to_msg().sec == seconds)
    node.set_parameters([Parameter("use_sim_time", value=False)])
    assert node.get_clock().now().to_msg().sec > 1e9


def test_the_executor_sleeps_while_a_polled_topic_has_unread_messages(lab):
    class Counting(PackageNode):
        waits = 0

        @property
        def timers(self):
            self.waits += 1
            return super().timers

    node, executor = Counting("simulated", Options("a")), SingleThreadedExecutor()
    node.set_parameters([Parameter("use_sim_time", value=True)])
    ticks = lab.publisher("/clock", Clock, 1)
    lab.until(ticks.get_subscription_count)
    executor.add_node(node)
    node.every(0.1, lambda: ticks.publish(Clock()))
    for _ in range(5):
        executor.spin_once()
    executor.shutdown()
    node.destroy_node()
    assert 0 < node.waits < 50


def test_a_robot_whose_own_slam_has_slipped_is_told_so(lab, monkeypatch):
    monkeypatch.setattr(verdict, "slipped", lambda *_: Blame({}, {}, "it crosses two"))
    lines, markers = lab.lines(), lab.watch("/a/team_map_markers", MarkerArray)
    feed(lab, "a")
    lab.add(TeamMapNode(Options("a")))
    lab.until(lambda: lines("a: team_map").level == DiagnosticStatus.ERROR)
    assert lines("a: team_map").message == "this robot's map seems broken: it crosses two"
    lab.until(lambda: any("slipped: a" in one.text for m in markers for one in m.markers))


def test_a_wall_that_only_a_team_mate_has_is_published_as_a_doubt(lab):
    row, col = np.unravel_index(ndimage.distance_transform_edt(PLAN == 0).argmax(), PLAN.shape)
    walled = PLAN.copy()
    walled[row, col - 7 : col + 7] = 100
    for name, plan in ("a", PLAN), ("b", walled):
        lab.publisher(f"/{name}/patch").publish(grid(plan))
        lab.add(TeamMapNode(Options(name, {"neighbours": ["a", "b"]})))
    doubts = lab.watch("/a/team_map_doubts", PoseArray)
    (pose,) = lab.until(lambda: doubts and doubts[-1].poses, 60)
    assert (pose.position.x, pose.position.y) == pytest.approx((col / 10, row / 10), abs=0.3)
    assert doubts[-1].header.frame_id == "map"


def test_a_tentative_map_is_shown_apart_until_a_person_confirms_it(lab):
    for name, right in ("a", 180), ("b", 60):
        raster = part(0, right, FRAMES[name], like_wings(3))
        x, y, yaw = raster.origin
        lab.publisher(f"/{name}/patch").publish(grid(raster.levels, x, y, yaw=yaw))
        lab.add(TeamMapNode(Options(name, {"neighbours": ["a", "b"]})))
    lines, markers = lab.lines(), lab.watch("/a/team_map_markers", MarkerArray)
    lab.until(lambda: lines("a: team_map placement").message == "tentative, so not placed: b", 60)
    assert "To settle it, drive" in lines("a: team_map placement").values[0].value

    def shown():
        return [at for one in markers[-1].markers if one.ns == "tentative" for at in one.points]

    walls = lab.until(lambda: markers and shown())
    assert max(at.x for at in walls) == pytest.approx(6, abs=0.3)
    command = lab.publisher("/a/confirm_placement", String)
    lab.until(command.get_subscription_count)
    command.publish(String(data="b"))
    lab.until(lambda: lines("a: team_map placement").message == "placed 1" and not shown())
