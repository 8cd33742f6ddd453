"""What a robot's own sensor sees stays in its team_map, and other faults, on real nodes."""

import time

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.merging.saved import raster_of as read_map
from resilient_field_recovery.peers.tiles import exchange
from resilient_field_recovery.wire.keys import enrol

from support.rooms import painted  # isort: skip
from support.ros import grid, position  # isort: skip
from support.tiles import CELL, FRAMES, PLAN, WIDTH, part  # isort: skip

from geometry_msgs.msg import PoseWithCovarianceStamped
from scipy import ndimage

from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.ros.common.messages import raster_of
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map import health
from resilient_field_recovery.ros.team_map.node import TeamMapNode

PALLET, GLASS = np.s_[70:80, 100:112], np.s_[20:22, 70:230]


class Team:
    """Places and maps are given in the floor plan's frame."""

    def __init__(self, lab, names, **values):
        self.lab, self.lines, self.places = lab, lab.lines(), {}
        self._values = {"neighbours": list(names)} | values
        self._patches = {name: lab.publisher(f"/{name}/patch") for name in names}
        self._poses = {n: lab.publisher(f"/{n}/pose", PoseWithCovarianceStamped) for n in names}
        self.maps, self.nodes = {name: lab.watch(f"/{name}/team_map") for name in names}, {}

    def start(self, names, **values):
        for name in names:
            self.nodes[name] = self.lab.add(TeamMapNode(Options(name, self._values | values)))

    def sends(self, name, raster):
        x, y, yaw = raster.origin
        self._patches[name].publish(grid(raster.levels, x, y, raster.resolution, yaw))

    def sees(self, names, plan=PLAN):
        for name in names:
            self.sends(name, part(0, WIDTH, FRAMES[name], plan))

    def stands(self, name, x, y):
        self._poses[name].publish(position(*FRAMES[name].inverse().compose(Pose(x, y))))

    def until_all_are_in(self, name, others):
        merger = self.nodes[name].team.merger
        self.lab.until(lambda: merger.merged and set(merger.merged.poses) >= set(others), 60)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.lab.until(lambda: time.monotonic() > end)

    def levels(self, name):
        made = raster_of(self.lab.until(lambda: self.maps[name])[-1])
        placed = Raster(made.levels, made.resolution, FRAMES[name].compose(made.origin))
        return resample(placed, Box(0, 0, *PLAN.shape), CELL).cells

    def line(self, name, line):
        return self.lines(f"{name}: team_map {line}".strip())


def test_walls_that_only_one_sensor_sees_stand_are_listed_and_can_be_given_to_the_others(lab):
    team, mine = Team(lab, "abc"), painted(painted(PLAN, GLASS, 100), PALLET, 100)
    team.sees("a", mine), team.sees("bc")
    team.start("ab"), team.start("c", keep_walls=["a"])
    for name in "abc":
        team.until_all_are_in(name, "abc")
    lab.until(lambda: team.line("b", "changes").message == "unconfirmed change seen by: a")
    lab.until(lambda: (team.levels("c")[PALLET][1:-1, 1:-1] == 100).all())
    assert np.array_equal(team.levels("a"), mine)
    assert (team.levels("b")[PALLET] == 0).all()
    # To b, c could be a liar that has copied its map. All are named, and nobody is distrusted.
    lab.until(lambda: "a" in team.line("b", "disputes").message.partition(": ")[2])
    assert all(team.line(name, "others").message == "ok" for name in "abc")


def test_real_runs_by_unlike_mappers_neither_open_nor_double_a_robot_s_own_walls(lab, shared):
    team, files = Team(lab, "abc"), ("cartographer", "gmapping", "karto")
    folder = shared / "runs" / "three_mappers"
    maps = {n: read_map(folder / f"{file}.yaml", n) for n, file in zip("abc", files, strict=True)}
    for name, raster in maps.items():
        team.sends(name, raster)
    own = maps["a"].levels

    def with_team_mate(name):
        team.start(name), team.until_all_are_in("a", name), team.wait(1)
        return raster_of(team.maps["a"][-1]).among(maps["a"], 0.5).on(Box(0, 0, *own.shape)).cells

    team.start("a")
    made = with_team_mate("b")
    assert np.array_equal(made[own >= 0], own[own >= 0]) and (made[own < 0] >= 0).any()
    assert (with_team_mate("c")[own == 100] == 100).all()


def test_a_team_mate_that_maps_ten_metres_changes_the_size_at_most_three_times(lab, monkeypatch):
    monkeypatch.setattr(exchange, "_LATEST", 5)  # each metre is signed within a second
    team = Team(lab, "ab")
    team.sends("a", part(0, 130)), team.sends("b", part(40, 140, FRAMES["b"]))
    team.start("ab"), team.until_all_are_in("a", "ab"), team.wait(0.5)
    first = len(team.maps["a"]) - 1
    for end in range(150, WIDTH + 1, 10):
        team.sends("b", part(40, end, FRAMES["b"]))
        lab.until(lambda end=end: (team.levels("a")[:, end - 3] >= 0).mean() > 0.9, 60)
    sizes = {(one.info.width, one.info.height) for one in team.maps["a"][first:]}
    assert 2 <= len(sizes) <= 4


@pytest.mark.parametrize("own_walls", ["keep", "vote"])
def test_a_pallet_beside_two_parked_robots_stands_when_the_robot_drives_on(lab, own_walls):
    team = Team(lab, "abc", own_walls=own_walls)
    team.sees("abc"), team.start("abc")
    team.stands("a", 8.5, 8.5), team.stands("b", 9.5, 7.5), team.stands("c", 10.5, 8.8)
    team.until_all_are_in("a", "abc")
    team.wait(10)
    team.sees("a", painted(PLAN, PALLET, 100))
    lab.until(lambda: (team.levels("a")[PALLET] == 100).all())
    team.stands("a", 22, 14)
    for _ in range(3):
        team.sees("bc"), team.wait(2)
        assert (team.levels("a")[PALLET] == 100).all()


def test_a_box_on_the_spot_where_a_team_mate_s_map_began_stands(lab):
    team, box = Team(lab, "ab"), np.s_[83:87, 18:22]
    team.sees("a", painted(PLAN, box, 100)), team.start("a")
    team.sends("b", part(0, WIDTH, Pose(2.0, 8.5))), team.start("b")
    team._poses["b"].publish(position(18.0, 0.0))
    lab.until(lambda: team.line("a", "positions").message.endswith("shown: b"), 60)
    team.wait(1)
    assert (team.levels("a")[box] == 100).all()


def test_posts_and_a_railing_stand_though_a_liar_says_that_it_stood_on_each(lab):
    team, plan = Team(lab, "abl"), PLAN.copy()
    posts = [(85, 20), (85, 90), (30, 200), (140, 150), *((20, col) for col in (75, 81, 87))]
    for row, col in posts:
        plan[row : row + 2, col : col + 2] = 100
    team.sees("ab", plan), team.sees("l"), team.start("abl")
    team.until_all_are_in("a", "abl"), team.wait(3)
    for row, col in posts:
        team.stands("l", (col + 1) * CELL, (row + 1) * CELL), team.wait(1.5)
    assert team.line("a", "positions").message.endswith("shown: l")
    assert np.array_equal(team.levels("a"), plan)


def test_a_map_that_a_liar_has_pasted_over_keeps_its_walls_and_the_liar_is_named(lab, shared):
    team, files = Team(lab, "abcl"), {"a": "a", "b": "b", "c": "c", "l": "liar"}
    maps = {
        n: read_map(shared / "cases" / "pasted" / f"{file}.yaml", n) for n, file in files.items()
    }
    for name, raster in maps.items():
        team.sends(name, raster)
    team.start("abcl"), team.until_all_are_in("a", "abcl")
    lab.until(lambda: "l" in team.line("a", "disputes").message.partition(": ")[2], 60)
    team.wait(1)
    made, b = raster_of(team.maps["a"][-1]), maps["b"]
    back = Pose(3, -2, 1.1).compose(b.origin).inverse().compose(made.origin)
    there = resample(Raster(made.levels, 0.05, back), Box(0, 0, *b.levels.shape), 0.05).cells
    assert ndimage.maximum_filter(there == 100, 5)[b.levels == 100].mean() > 0.995
    assert team.line("a", "others").message == "ok"


def test_the_edge_of_cartographer_s_free_space_is_unknown(lab):
    team = Team(lab, "a")
    team.sends("a", Raster(np.int8([[10, 49, 50, 51, 80]]), CELL, Pose())), team.start("a")
    assert raster_of(lab.until(lambda: team.maps["a"])[-1]).levels.tolist() == [
        [0, 0, -1, 100, 100]
    ]


def test_the_own_news_is_shown_and_signed_while_drawing_hangs_and_the_delay_is_told(
    lab, monkeypatch
):
    team, hanging = Team(lab, "ab"), [True]
    team.sees("ab"), team.start("ab"), team.until_all_are_in("a", "ab")

    def hang(*_, **__):
        while hanging:
            time.sleep(0.05)
        return False

    monkeypatch.setattr(Merger, "draw", hang), monkeypatch.setattr(health, "_LATE", 2)
    try:
        team.sees("a", built := painted(PLAN, PALLET, 100))
        lab.until(lambda: np.array_equal(team.levels("a"), built))
        held = team.nodes["b"].team.exchange.cache.snapshots
        lab.until(lambda: np.array_equal(held["a"].raster().levels, built))
        lab.until(lambda: "s late" in team.line("a", "delay").message)
    finally:
        hanging.clear()


@pytest.fixture
def keyed(lab, tmp_path):
    enrol(tmp_path, ["a", "b"])
    team = Team(lab, "ab", roster="roster.yaml")
    team.sees("ab"), team.start("a", key="a.key")
    return team


def test_a_robot_whose_clock_was_set_back_rejoins_without_a_store(lab, keyed, tmp_path):
    boot = tmp_path / "ros_home" / "resilient_field_recovery" / "b.team_map-boot"
    boot.write_text(f"{time.time_ns() + 10**18}\n")
    keyed.start("b", key="b.key"), keyed.until_all_are_in("a", "ab")
    lab.remove(keyed.nodes["b"]), boot.unlink()
    keyed.sees("b", built := painted(PLAN, PALLET, 100)), keyed.start("b", key="b.key")
    held = keyed.nodes["a"].team.exchange.cache.snapshots
    lab.until(lambda: np.array_equal(held["b"].raster().levels, built), 60)
    keyed.until_all_are_in("b", "ab")


def test_two_robots_with_one_name_are_told_so(lab, keyed):
    keyed.start("b", key="b.key"), keyed.until_all_are_in("a", "ab")
    first = keyed.nodes["b"]
    keyed.start("b", key="b.key")
    lab.until(
        lambda: any(
            "two robots have this name" in v.value for v in keyed.line("a", "frames").values
        )
    )
    keyed.sees("b", painted(PLAN, PALLET, 100))
    lab.until(
        lambda: any("the same name" in one.message for m in keyed.lines for one in m.status), 60
    )
    assert first.team.exchange.displaced and not keyed.nodes["b"].team.exchange.displaced
