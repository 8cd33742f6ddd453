import math

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.lab.gazebo.box import place_ahead
from resilient_field_recovery.lab.lidar import cast
from resilient_field_recovery.lab.patrol import Patrol, patrols
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.lab.wander import steer_toward
from resilient_field_recovery.lab.ways import Ways

CELL, TICK = 0.1, 0.2


def hall(length=20):
    """4 m wide."""
    return np.pad(np.zeros((38, 10 * length - 2), np.int8), 1, constant_values=100)


def drive(patrol, world, pose, legs, seconds):
    """The places that it passes until it has done so many legs."""
    path = []
    for tick in range(round(seconds / TICK)):
        speed, turn = patrol.steer(pose, cast(world, CELL, pose, 3.0, 120), tick * TICK)
        path.append((pose := pose.compose(Pose(speed * TICK, 0.0, turn * TICK)))[:2])
        if patrol.legs_done >= legs:
            return np.array(path)
    raise AssertionError("it did not get there")


def nearest_wall(world, path):
    cols, rows = (path / CELL).astype(int).T
    return ndimage.distance_transform_edt(world == 0)[rows, cols].min() * CELL


def test_a_way_leads_round_a_wall():
    plan = hall(10)
    plan[:30, 50] = 100
    ways = Ways(plan, CELL)
    metres, onward = ways.to(goal := ways.nearest(8.0, 1.0))
    assert metres[ways.nearest(2.0, 1.0)] == pytest.approx(2 * math.hypot(3, 2.4), rel=0.1)
    assert onward[goal] < 0


@pytest.mark.parametrize("seed", range(2))
def test_the_honest_robots_meet_and_then_enter_every_room_and_touch_nothing(seed):
    plan = floor_plan(CELL, np.random.default_rng(seed))
    corners = (1.0, 1.0), (23.0, 1.0), (1.0, 14.5), (23.0, 14.5)
    starts = {name: Pose(*corner) for name, corner in zip("abcl", corners, strict=True)}
    rounds, rooms = patrols(Ways(plan, CELL), starts, "l"), []
    for name in "abc":
        path = drive(rounds[name], plan, starts[name], 2, 300)
        assert nearest_wall(plan, path) > 0.2
        rooms.append({tuple(room) for room in (path // (6.05, 5.27)).tolist()})
    assert len(set.union(*rooms)) == 12 and set.intersection(*rooms)


def test_it_goes_round_a_box_that_is_not_on_its_plan():
    ways, world = Ways(hall(), CELL), hall()
    world[17:23, 60:66] = 100
    patrol = Patrol(ways, [[ways.nearest(12.0, 2.0)]])
    path = drive(patrol, world, Pose(2.0, 2.0), 1, 40)
    assert path[-1, 0] > 11 and nearest_wall(world, path) > 0.2


def test_a_goal_behind_a_shut_door_is_given_up():
    ways, world = Ways(hall(), CELL), hall()
    world[:, 40] = 100
    path = drive(Patrol(ways, [[ways.nearest(6.0, 2.0)]]), world, Pose(2.0, 2.0), 1, 60)
    assert path[:, 0].max() < 3.8


def test_a_blind_robot_stands():
    assert steer_toward(Scan(np.zeros(3), np.full(3, np.nan), 8.0), 0.0) == (0, 0)


@pytest.mark.parametrize(
    ("robot", "others", "dropped"),
    [
        (Pose(8.2, 2.0), [Pose(14.0, 2.0)], True),
        (Pose(8.2, 2.0), [Pose(10.5, 2.0)], False),
        (Pose(10.0, 1.5, math.pi / 2), [], False),
        (Pose(14.0, 2.0), [], False),
        (Pose(6.5, 2.0), [], False),
    ],
    ids=["open floor", "on a robot", "at a wall", "far from the goal", "behind a wall"],
)
def test_a_box_is_dropped_only_on_open_floor_in_sight(robot, others, dropped):
    plan = hall()
    plan[8:, 70] = 100
    ways = Ways(plan, CELL)
    spot = place_ahead(ways, robot, others, [ways.nearest(9.5, 2.0)])
    assert spot == (pytest.approx((10, 2, 0), abs=0.11) if dropped else None)
