"""Real nodes that are switched off every night, and their named places."""

import math
import shutil
import signal

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.merging.saved import raster_of as read_map
from resilient_field_recovery.team_map.places import topic_of
from resilient_field_recovery.wire.keys import enrol, revoke

from support.buildings import bent, drift, furnished, level_at  # isort: skip
from support.days import DOCKS, OFFICE  # isort: skip
from support.ros import grid, position  # isort: skip

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.parameter import Parameter
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery.ros.common import node as node_module
from resilient_field_recovery.ros.common.messages import raster_of
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

NEAR = {"a": (-1, 5.5), "b": (18.4, 99), "c": (9, 15)}  # metres, west to east
FAR = {"a": (-1, 15), "b": (7, 99), "c": (4, 20)}
FLOOR = (OFFICE == 0).sum() * 0.01  # square metres
KITCHEN = 8.0 + 3j


class Robot:
    """What a robot's SLAM publishes today, and what its node does. Places are true ones."""

    def __init__(self, lab, name, metres=0.0, plan=OFFICE):
        self.lab, self.name, self.drawn, self.plan = lab, name, drift(metres), plan
        self.frame = Pose(*self.place(complex(*DOCKS[name][:2])), DOCKS[name].yaw)
        self._patch = lab.publisher(f"/{name}/patch")
        self._pose = lab.publisher(f"/{name}/pose", PoseWithCovarianceStamped)
        self.maps = lab.watch(f"/{name}/team_map")
        self.goals = lab.watch(f"/{name}/goal_pose", PoseStamped, 10)
        self._answers = lab.watch(f"/{name}/place_answers", String, 10)

    def place(self, point):
        drawn = self.drawn(np.array([point])).item()
        return drawn.real, drawn.imag

    def own(self, point):
        return moved(self.frame.inverse(), self.drawn(np.array([point]))).item()

    def sees(self, left, right):
        raster = bent(self.plan, self.drawn, left, right, self.frame, 0.1)
        self._patch.publish(grid(raster.levels, *raster.origin[:2], frame=f"{self.name}/map"))
        self.stands(complex(*DOCKS[self.name][:2]))

    def stands(self, point):
        at = self.own(point)
        self._pose.publish(position(at.real, at.imag, frame=f"{self.name}/map"))

    def tell(self, topic, text):
        publisher, count = self.lab.publisher(f"/{self.name}/{topic}", String), len(self._answers)
        self.lab.until(publisher.get_subscription_count)
        self.lab.until(lambda: self.lab.probe.count_publishers(f"/{self.name}/place_answers"))
        publisher.publish(String(data=text))
        answer = self.lab.until(lambda: self._answers[count:])[0].data
        self.lab.probe.destroy_publisher(publisher)
        return answer

    @property
    def floor(self):
        return raster_of(self.maps[-1]).floor() if self.maps else 0

    def off(self, message, point):
        return abs(complex(message.pose.position.x, message.pose.position.y) - self.own(point))

    def switch_off(self):
        for publisher in self._patch, self._pose:
            self.lab.probe.destroy_publisher(publisher)


def test_a_week_with_kill_9_among_the_nights(lab, tmp_path):
    """Each day has another bend and other furniture. On day 5, b's disk is empty."""
    enrol(tmp_path / "keys", list("abc"))
    text = "team_map: true\nkeys: keys\nstore: store\nmap_file: building.yaml\nrobots: [a, b, c]"
    (tmp_path / "team.yaml").write_text(text)
    lines, rng, corners = lab.lines(), np.random.default_rng(0), None
    for day in range(1, 8):
        if day == 5:
            shutil.rmtree(tmp_path / "store" / "b")
        plan = furnished(OFFICE, day, 3)
        team = {name: Robot(lab, name, rng.uniform(-0.4, 0.4), plan) for name in "abc"}
        for name, robot in team.items():
            robot.sees(*(FAR if day in (1, 5) else NEAR)[name])
        words = "team_map", "--team", "team.yaml", "--ros-args", "-r"
        children = [lab.start(*words, f"__ns:=/{name}") for name in team]
        places = {name: lab.watch(f"/{name}/places/kitchen", PoseStamped) for name in team}
        if day == 1:
            team["a"].stands(KITCHEN)
            lab.until(lambda: "is known" in lines("a: team_map positions").message)
            assert team["a"].tell("name_place", "kitchen") == "name_place: named 'kitchen'"
            team["a"].stands(complex(*DOCKS["a"][:2]))
        for name, robot in team.items():
            lab.until(lambda r=robot, seen=places[name]: seen and r.floor > 0.95 * FLOOR, 60)

        driver = team["abc"[day % 3]]
        lab.until(lambda d=driver: lines(f"{d.name}: team_map placement").message == "placed 2", 60)
        driver.sees(*FAR[driver.name])
        assert driver.tell("go_to", "kitchen").startswith("go_to: sent the goal")
        assert driver.off(lab.until(lambda d=driver: d.goals)[0], KITCHEN) < 0.4
        assert lab.until(lambda d=driver: lab.call(f"/{d.name}/save_map").success)
        saved = read_map(tmp_path / "building.yaml", "")
        corners = corners or _nearest_walls(saved, team["a"])
        assert saved.floor() > 0.95 * FLOOR
        assert all(_has_a_wall_at(saved, corner) for corner in corners)
        assert all(lines(f"{name}: team_map others").message in ("ok", "") for name in team)

        for child in children:
            child.send_signal(signal.SIGKILL if day % 2 == 0 else signal.SIGINT)
        assert {child.wait(20) for child in children} <= {0, -signal.SIGKILL}
        for robot in team.values():
            robot.switch_off()
    assert not list(tmp_path.glob("store/*/*.unread*"))


def _nearest_walls(saved, robot):
    """Where the first saved map has the walls that are nearest to the office's corners."""
    rows, cols = np.nonzero(saved.levels == 100)
    walls = moved(saved.origin, (cols + 0.5 + 1j * (rows + 0.5)) * saved.resolution)
    return [walls[(walls * 1j**turn * (1 + 1j)).real.argmax()] for turn in range(4)]


def _has_a_wall_at(saved, point):
    around = point + 0.1 * np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
    return any(level_at(saved, at.real, at.imag) == 100 for at in around)


def node(lab, name, tmp_path, **values):
    values = {"neighbours": ["a", "b"], "store": str(tmp_path / "store")} | values
    return lab.add(TeamMapNode(Options(name, values)))


def test_places_are_published_shown_and_withdrawn_and_a_refusal_sends_no_goal(lab, tmp_path):
    a, b, lines = Robot(lab, "a"), Robot(lab, "b"), lab.lines()
    a.sees(*FAR["a"]), b.sees(*FAR["b"]), a.stands(KITCHEN)
    for name in "ab":
        node(lab, name, tmp_path, watchers=["w"])
    node(lab, "w", tmp_path, watchers=["w"])
    markers = lab.watch("/b/team_map_markers", MarkerArray)
    seen, watched = (lab.watch(f"/{name}/places/tea_room", PoseStamped) for name in "bw")
    lab.until(lambda: "is known" in lines("a: team_map positions").message)
    a.tell("name_place", "tea room")
    assert b.off(lab.until(lambda: seen, 60)[-1], KITCHEN) < 0.1
    assert seen[-1].header.frame_id == "b/map"
    assert a.off(lab.until(lambda: watched, 60)[-1], KITCHEN) < 0.1  # a's is the building's frame
    lab.until(lambda: markers and "tea room" in [one.text for one in markers[-1].markers])
    assert "did you mean 'tea room'" in b.tell("go_to", "tea rom") and b.goals == []
    lab.until(lambda: "unknown place" in lines("b: team_map places").message)
    for odd in "2  b", "厨房" * 10, "~/{x}":
        shown = lab.watch(f"/b/places/{topic_of(odd)}", PoseStamped)
        assert "named" in b.tell("name_place", odd) and lab.until(shown.copy)
    assert "walls must agree" in b.tell("i_am_at", "tea room")
    assert "forgot" in b.tell("forget_place", "tea room")
    lab.until(lambda: not lab.probe.count_publishers("/a/places/tea_room"))


def test_team_map_is_published_without_waiting_for_discovery(lab, tmp_path, monkeypatch):
    monkeypatch.setattr(node_module, "DISCOVERY", 1000)
    (a := Robot(lab, "a")).sees(*NEAR["a"])
    node(lab, "a", tmp_path)
    assert lab.until(lambda: a.floor) > 0.2 * FLOOR


def test_the_floor_may_be_changed_while_the_node_runs(lab, tmp_path):
    a, lines = Robot(lab, "a"), lab.lines()
    a.sees(*FAR["a"])
    running = node(lab, "a", tmp_path, floor="1", neighbours=[])
    lab.until(lambda: lines("a: team_map atlas").message.endswith("floor 1"))
    bad, good = (running.set_parameters([Parameter("floor", value=v)])[0] for v in ("a\nb", 3))
    assert good.successful and "floor must be one line" in bad.reason
    lab.until(lambda: "start SLAM again" in lines("a: team_map atlas").message)
    a.sees(*NEAR["b"])
    lab.until(lambda: lines("a: team_map atlas").message == "finished runs: 0; floor 3")
    lab.until(lambda: a.floor < 0.25 * FLOOR)
    assert lab.call("/a/save_map").message.endswith("a.3.yaml")
    running.set_parameters([Parameter("floor", value="1")]), a.sees(*NEAR["a"])
    lab.until(lambda: a.floor > 0.6 * FLOOR)


@pytest.mark.parametrize("retire", [True, False])
def test_a_changed_roster_retires_or_revokes_a_robot(lab, tmp_path, retire):
    enrol(keys := tmp_path / "keys", list("ab"))
    robots, lines = {name: Robot(lab, name) for name in "ab"}, lab.lines()
    for name, robot in robots.items():
        robot.sees(*FAR[name])
        files = {"key": str(keys / f"{name}.key"), "roster": str(keys / "roster.yaml")}
        last = node(lab, name, tmp_path, **files)
    lab.until(lambda: robots["a"].floor > 0.95 * FLOOR, 60)
    lab.remove(last), revoke(keys, ["b"], retire=retire)
    if retire:
        lab.until(lambda: lines("a: team_map atlas").message == "finished runs: 1")
        lab.more(lines, 2)
        assert robots["a"].floor > 0.95 * FLOOR
    else:
        lab.until(lambda: "the map has lost 1" in lines("a: team_map atlas").message)
        assert math.isclose(robots["a"].floor, 0.62 * FLOOR, rel_tol=0.05)
