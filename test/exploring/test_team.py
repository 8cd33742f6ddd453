"""Simulated robots with bent maps, each with the real team_map and explorer."""

import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks import explore_liars
from benchmarks.explore_team import Expedition
from resilient_field_recovery.grid.cells import to_values
from resilient_field_recovery.grid.mapfile import Map, save_map
from resilient_field_recovery.grid.pose import Pose

from support.exploring import CELL, FREE, WALL, hall, painted

# A corridor of 18 m along the south side, and four rooms of unlike sizes with a door each.
OFFICE = hall(
    18,
    7,
    (WALL, 0, 18, 2.2, 2.4),
    *((WALL, x, x + 0.2, 2.2, 7) for x in (3.5, 8.5, 12.5)),
    *((FREE, x, x + 0.9, 2.2, 2.4) for x in (0.6, 6.9, 9.4, 15)),
    (WALL, 5, 6, 4, 5.5),
    (WALL, 14, 16.5, 4.5, 5),
)
TWO_ROOMS = OFFICE[:, :174] | hall(8.7, 7)


def expedition(robots, levels=OFFICE, seed=0, **options):
    save_map(Path("plan.yaml"), Map(to_values(levels), CELL, Pose()))
    return Expedition(str(Path("plan").absolute()), seed, robots, **options)


def test_two_robots_map_the_office_sooner_than_one_and_come_home():
    """Over two starts, since a single one may favour either."""
    teams = [expedition(2, seed=seed, return_home=True) for seed in (0, 2)]
    two, one = [team.run(400) for team in teams], [expedition(1, seed=s).run(400) for s in (0, 2)]
    assert all(run.floor >= 0.99 and math.isfinite(run.to_done) for run in two + one)
    assert sum(run.to_99 for run in two) < 0.75 * sum(run.to_99 for run in one)
    assert all(abs(body.at) < 0.4 for team in teams for body in team.bodies.values())


def test_a_robot_that_dies_leaves_its_share_and_one_that_was_not_heard_takes_up_sharing():
    team = expedition(3)
    links, team.radio.links = team.radio.links, []
    team.run(15)
    assert all(body.metres > 1 for body in team.bodies.values())
    team.radio.links = links
    team.run(27)
    team.switch_off("robot_0")
    while team.now < 400 and min(team.known_to(name).mean() for name in team.honest) < 0.99:
        team.run(team.now + 2)
    assert max(team.read_by(name).mean() for name in team.honest) < 0.99  # so they shared
    outcome = team.run(400)
    assert outcome.floor >= 0.99 and math.isfinite(outcome.to_done)


def test_with_three_witnesses_each_place_is_on_the_maps_of_three_robots():
    outcome = expedition(3, TWO_ROOMS, witnesses=3).run(400)
    assert outcome.thrice >= 0.99 and math.isfinite(outcome.to_done)


@pytest.mark.parametrize(("witnesses", "uncovered"), [(1, False), (2, True)])
def test_two_witnesses_uncover_a_map_that_claims_to_have_seen_it_all(witnesses, uncovered):
    team = expedition(2, witnesses=witnesses, read_range=6)
    team.lies["robot_1"] = explore_liars.seen_it_all(team, "robot_1", 9)
    outcome = team.run(400)
    assert math.isfinite(outcome.to_done) and (outcome.floor >= 0.99) == uncovered


@pytest.mark.parametrize("heard", [True, False])
def test_two_robots_that_meet_in_a_door_get_past_each_other(heard):
    levels = hall(12, 5, (WALL, 5.6, 6.4, 0, 5), (FREE, 5.6, 6.4, 2.2, 2.9), (WALL, 2, 3, 0, 1))
    team = expedition(2, levels, witnesses=2)
    for (name, body), x in zip(team.bodies.items(), (5.4, 6.6), strict=True):
        body.scan()
        body.at, body.metres = complex(body.own(np.array(x + 2.55j))), 1.0
        team.explorers[name].forget()
    team.radio.links *= heard
    for _ in range(300):
        team.step()
    west, east = (np.real(path) for path in team.paths.values())
    assert west.max() > 8 and east.min() < 4


def test_glass_that_the_lidar_sees_through_is_given_up_and_reported():
    glass = painted(np.zeros_like(OFFICE), (1, 6.8, 7.9, 2.2, 2.4)) > 0
    team = expedition(1, glass=glass, patience=5)
    outcome = team.run(1500)
    given_up = team.bodies["robot_0"].true(team.explorers["robot_0"].progress.given_up)
    assert math.isfinite(outcome.to_done) and given_up.size
    assert ((given_up.imag > 2.2) & (np.abs(given_up.real - 6.1) < 2.5)).all()
    behind = (team.floor.imag > 2.2) & (np.abs(team.floor.real - 6.1) < 2.6)
    assert team.known_to("robot_0")[~behind].mean() >= 0.99
