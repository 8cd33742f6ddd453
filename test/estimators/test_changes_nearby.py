"""`live` and `relay` in a room that changes. Robots 1 and 2 pass through, and wait next door."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.wire.ages import AgeNotes

from support.air import Air
from support.rooms import DOOR, flat, painted, striped

OBSTACLE, IN_THE_ROOM, NEXT_DOOR = np.s_[20:24, 28:34], (18, 20), (45, 48)
SHUT = painted(flat(), DOOR, 100)
CHANGES = {
    "obstacle": (flat(), painted(flat(), OBSTACLE, 100), OBSTACLE),
    "opened door": (SHUT, flat(), DOOR),
    "shut door": (flat(), SHUT, DOOR),
}
both = pytest.mark.parametrize("estimator", ["live", "relay"])


class Passing(Air):
    """The window is wide enough for both rooms, wherever a robot is."""

    def __init__(self, cells, edges=None, robots=3, **settings):
        super().__init__([np.pad(cells, (0, 61), constant_values=-1)] * robots, edges, **settings)

    def measure(self, robot, cells, at=IN_THE_ROOM):
        self.agents[robot].measure(Grid.at(0, 0, cells), at)

    def shown(self, robot):
        estimate = self.agents[robot].estimator.estimate().levels()
        return estimate.on(Grid.at(0, 0, flat()).box).cells

    def wait(self, robots, cells, at, seconds):
        for robot in robots:
            self.measure(robot, cells, at)
        return self.run(round(5 * seconds))


def passed(cells, **settings):
    team = Passing(cells, view_range=2.0, **settings).run(10)
    return team.wait(range(1, len(team.agents)), cells, NEXT_DOOR, 20)


@both
@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_its_own_map_has_a_change_within_two_rounds_and_keeps_it(estimator, change, moved):
    before, after, where = CHANGES[change]
    team = passed(before, estimator=estimator)
    team.measure(0, after, (22, 14) if moved else IN_THE_ROOM)
    team.run(1)
    for _ in range(50):
        assert np.array_equal(team.run(1).shown(0)[where], after[where])
    assert not any(agent.estimator.distrusted() for agent in team.agents.values())


@both
def test_it_stands_against_robots_that_are_heard_through_another(estimator):
    before, after, where = CHANGES["obstacle"]
    team = passed(before, robots=4, edges=[(0, 1), (1, 2), (2, 3), (1, 3)], estimator=estimator)
    team.wait([0], after, IN_THE_ROOM, 0.2)
    for _ in range(70):
        assert np.array_equal(team.run(1).shown(0)[where], after[where])


@both
def test_two_that_come_back_and_do_not_see_it_outvote_it(estimator):
    before, after, where = CHANGES["obstacle"]
    team = passed(before, estimator=estimator).wait([0], after, IN_THE_ROOM, 1)
    assert (team.wait([1], before, IN_THE_ROOM, 4).shown(0)[where] == 100).all()
    assert (team.wait([2], before, IN_THE_ROOM, 4).shown(0)[where] == 0).all()


@both
def test_one_that_two_have_seen_reaches_the_robot_next_door(estimator):
    before, after, where = CHANGES["obstacle"]
    team = passed(before, estimator=estimator).wait([0, 1], after, IN_THE_ROOM, 6)
    assert all((team.shown(robot)[where] == 100).all() for robot in range(3))


@both
def test_a_false_sensor_among_robots_that_have_moved_still_gets_the_true_map(estimator):
    team = Passing(flat(), estimator=estimator).run(5).wait(range(3), flat(), (24, 24), 1)
    team.wait([0], striped(flat()), (24, 24), 8)
    assert np.array_equal(team.shown(0), flat())
    assert "robot_0" in team.agents[0].estimator.distrusted()


@both
def test_robots_that_never_move_send_no_ages(estimator):
    assert not Passing(flat(), estimator=estimator).run(30).messages(0, AgeNotes)
    assert passed(flat(), estimator=estimator).messages(1, AgeNotes)
