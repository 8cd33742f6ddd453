import math
from itertools import pairwise

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.analysis.reach import reach
from resilient_field_recovery.lab.map_team import MapTeam, unkeyed

from support.buildings import bent, drift, office
from support.rooms import painted
from support.team_maps import Floor
from support.tiles import CELL, FRAMES, PLAN, part, speckled

SIDE_BY_SIDE = {"a": Pose(2.0, 8.5), "b": Pose(2.5, 8.5, 1.0), "c": Pose(4.5, 8.7, -2.4)}


def ringed(*places, radius=0.17, plan=PLAN):
    """As a lidar has it that has been round these robots."""
    rows, cols = np.indices(plan.shape)
    for x, y, *_ in places:
        distance = np.hypot((cols + 0.5) * CELL - x, (rows + 0.5) * CELL - y)
        plan = np.where(distance < radius - 0.05, -1, np.where(distance < radius + 0.07, 100, plan))
    return plan.astype(np.int8)


def test_a_team_mate_is_shown_over_two_hops_within_two_seconds_and_not_once_it_is_silent():
    floor = Floor(links="ab bc", known=False)
    floor.sees("a", columns=(0, 110)), floor.sees("b", columns=(40, 190))
    floor.sees("c", columns=(120, 242))
    floor.stands("c", 20.0, 3.0)
    floor.talk(8)
    for step in range(5):
        floor.stands("c", 20.0 + step / 2, 3.0, step)
        floor.talk(2)
        assert floor.mates("a").keys() == {"c"}
        x, y, yaw = floor.mates("a")["c"]
        assert math.hypot(x - 20 - step / 2, y - 3) < 0.05
        assert abs(math.remainder(yaw - step, math.tau)) < 0.02
    for _ in range(130):  # a still robot stays, past the end of its first chain of beats
        floor.talk(1)
        assert "c" in floor.robots["a"].mates(floor.robots["a"].merger.merged)
    floor.links.remove(("b", "c"))
    floor.talk(10)
    assert floor.mates("a") == {} and "c" in floor.merged("a").used
    floor.links.append(("b", "c"))
    floor.talk(6)
    assert "c" in floor.mates("a")
    floor.robots["c"].pose = None
    floor.talk(2)
    assert floor.mates("a") == {}


@pytest.mark.parametrize(("hops", "signed"), [(1, 10), (4, 17), (5, 17)])
def test_a_moving_robot_signs_more_often_the_farther_its_position_has_to_go(hops, signed):
    names = "abcdef"[: hops + 1]
    team = MapTeam(map(unkeyed, names), pairwise(names))
    for one in team.robots.values():
        one.measure(part(0, 30), "map")
    first, last = team.robots["a"], team.robots[names[-1]]
    team.talk(70)
    ages, shown = [], set()
    for step in range(55):
        first.pose = Pose(step / 10, 0.0)
        team.talk(0.2)
        if step >= 5 and (pose := last.exchange.board.position("a").pose):
            ages.append((step + 1 - 10 * pose.x) / 5)
            shown.add(pose)
    assert max(ages) < 1.61 and len(shown) == pytest.approx(signed, abs=2)


def test_a_robot_that_joins_later_is_not_shown_one_that_has_gone():
    floor = Floor(links="bc")
    floor.sees("abc"), floor.stands("abc", 20.0, 3.0)
    floor.talk(8)
    floor.links = []
    floor.talk(10)
    floor.links = [("a", "b")]
    for _ in range(10):
        floor.talk(1)
        assert "c" not in floor.mates("a")
    assert "b" in floor.mates("a") and "c" in floor.merged("a").used


def test_a_robot_whose_map_is_not_placed_is_not_shown():
    floor = Floor("ab", known=False)
    floor.sees("a"), floor.stands("b", 3.0, 3.0)
    floor.robots["b"].measure(speckled(0), "b/map")
    floor.talk(8)
    assert "b" in floor.merged("a").unplaced and floor.mates("a") == {}


def test_a_position_is_bent_with_its_map():
    floor, drawn = Floor("ab", known=False), drift(0.9)
    floor.sees("a", office())
    floor.robots["b"].measure(bent(office(), drawn, frame=FRAMES["b"]), "b/map")
    for place in (2 + 2j, 12 + 9j, 23 + 14j):
        floor.stands("b", drawn(np.array(place)).real, drawn(np.array(place)).imag)
        floor.talk(6)
        assert abs(complex(*floor.mates("a")["b"][:2]) - place) < 0.1


def test_a_position_in_a_new_frame_waits_for_the_map_in_that_frame():
    floor = Floor("ab", known=False)
    floor.sees("ab"), floor.stands("b", 3.0, 3.0)
    floor.run(8, "a")
    floor.frames = FRAMES | {"b": FRAMES["c"]}
    floor.sees("b"), floor.stands("b", 3.0, 3.0)
    a = floor.robots["a"]
    for _ in range(30):
        floor.talk(0.2)
        a.unpack()
        assert all(math.hypot(x - 3, y - 3) < 0.1 for x, y, _ in a.mates(a.merger.merged).values())
    assert floor.mates("a")["b"][:2] == pytest.approx((3, 3), abs=0.05)


@pytest.mark.parametrize("radius", [0.1, 0.17, 0.22], ids=["burger", "turtlebot4", "waffle"])
def test_robots_that_wake_side_by_side_are_not_walled_in(radius):
    floor = Floor(frames=SIDE_BY_SIDE)
    for name, frame in SIDE_BY_SIDE.items():
        others = [pose for other, pose in SIDE_BY_SIDE.items() if other != name]
        floor.sees(name, ringed(*others, radius=radius))
        floor.stands(name, *frame)
    floor.talk(10)
    whole = reach(Raster(PLAN, CELL, Pose()), np.array([2 + 8.5j]))
    for name in "abc":
        assert reach(floor.merged(name).raster, np.zeros(1, complex)) > 0.9 * whole
        assert (floor.levels(name)[81:92, 15:50] == 0).all()


def test_the_ring_of_a_robot_that_has_paused_goes_and_a_later_thing_there_stays():
    floor, pause, later = Floor("ab"), (20.0, 3.5), (20.0, 8.5)
    floor.sees("ab")
    for place in (later, pause):
        floor.stands("b", *place)
        floor.talk(5)
    floor.sees("a", ringed(pause))
    floor.talk(5)
    floor.stands("b", 3.0, 3.0)
    floor.talk(20)
    floor.sees("a", ringed(pause, later))
    floor.talk(5)
    assert (floor.levels("a")[31:39, 196:204] == 0).all()
    assert (floor.levels("a")[ringed(later) == 100] == 100).all()


def test_no_claimed_position_opens_a_wall():
    floor, rng = Floor("al"), np.random.default_rng(0)
    plan = PLAN.copy()
    plan[20, 70:90] = plan[3:6, 30:33] = 100  # a thin wall, and a post beside a wall
    plan[20, 73:75] = plan[20, 78:80] = 0  # gaps, as a lidar leaves them far off
    floor.sees("a", plan), floor.sees("l", PLAN)
    places = [
        (7.65, 2.05),
        (3.15, 0.45),
        *(rng.choice(np.argwhere(plan), 60)[:, ::-1] + 0.5) * CELL,
    ]
    for place in places:
        floor.stands("l", *place)
        floor.talk(1)
    floor.talk(2)
    assert "l" in floor.mates("a")
    assert np.array_equal(floor.levels("a"), plan)


def test_the_floor_under_a_robot_is_free():
    floor, plan = Floor("ab", frames=SIDE_BY_SIDE), PLAN.copy()
    plan[83:87, 18:22] = -1
    floor.sees("a", plan), floor.stands("a", 2.0, 8.5)
    floor.talk(3)
    assert (floor.levels("a")[83:87, 18:22] == 0).all()


@pytest.mark.parametrize("aside", [0.3, 0.1], ids=["past", "over"])
def test_a_face_of_a_box_stays_when_a_team_mate_says_that_it_drives_past_or_over(aside):
    """Its own SLAM may not have drawn the box yet."""
    floor, face = Floor("ab"), np.s_[35, 198:203]
    floor.sees("ab"), floor.stands("b", 3.0, 3.0)
    floor.talk(20)
    floor.sees("a", painted(PLAN, face, 100))
    floor.talk(5)
    for x in (19.05, 20.05, 21.05):
        floor.stands("b", x, 3.55 + aside)
        floor.talk(3)
        assert (floor.levels("a")[face] == 100).all()


def test_a_box_stays_where_a_team_mate_once_left_a_speck():
    floor, speck, box = Floor("ab"), np.s_[35, 200:202], np.s_[33:38, 198:203]
    floor.sees("ab"), floor.stands("b", 20.05, 3.55)
    floor.talk(5)
    floor.sees("a", painted(PLAN, speck, 100)), floor.stands("b", 3.0, 3.0)
    floor.talk(20)
    assert (floor.levels("a")[speck] == 0).all()
    floor.sees("a", painted(PLAN, box, 100))
    floor.talk(5)
    assert (floor.levels("a")[box] == 100).all()
