import numpy as np
import pytest

from resilient_field_recovery.estimators.hearing import nearby, standing
from resilient_field_recovery.grid.cells import Box, Grid

from support.reports import ROOM, report, solid


def judge(**reports):
    return standing(reports, {n: r.estimate.levels() for n, r in reports.items()}, 0.1)


def diluted():
    """Wall all over the room, in a window that is mostly free."""
    cells = np.zeros((200, 200), np.int8)
    cells[:40, :40] = 100
    return Grid.at(0, 0, cells)


@pytest.mark.parametrize("lie", [solid(), solid(-50, -50, 200), diluted()])
@pytest.mark.parametrize("accuses", ["", "a", "abcd"])
@pytest.mark.parametrize("accused", ["", "x"])
@pytest.mark.parametrize("honest", ["a", "ab", "abcd"])
def test_a_map_of_wall_is_left_out_whoever_accuses_whom(honest, accused, accuses, lie):
    team = {name: report(distrusts=accused) for name in honest}
    assert judge(**team, x=report(lie, accuses)) == ({"x"}, set())


def test_a_map_of_wall_elsewhere_is_left_out_only_in_a_quarrel():
    assert judge(a=report(), x=report(solid(100))) == (set(), set())
    assert judge(a=report(distrusts="x"), x=report(solid(100), "a")) == ({"x"}, set())
    assert judge(a=report(), x=report(solid(100), "a")) == ({"x"}, set())


def test_one_robots_word_is_shown_but_settles_nothing():
    assert judge(a=report(), x=report(solid(level=0), "a")) == (set(), {"a"})
    assert judge(a=report(), b=report(), x=report(distrusts="a")) == (set(), {"a"})


def test_free_space_laid_along_a_real_wall_does_not_make_that_a_map_of_wall():
    strip = Grid.at(20, 0, np.zeros((1, 40), np.int8))
    assert judge(a=report(), x=report(strip)).distrusted == set()


def test_a_team_that_maps_only_obstacles_is_not_ousted_by_one_that_claims_free_space():
    walls = Grid(ROOM.box, np.where(ROOM.cells, ROOM.cells, np.int8(-1)))
    verdict = judge(a=report(walls), b=report(walls), x=report(solid(level=0), "ab"))
    assert verdict.distrusted <= {"x"}


def test_two_robots_or_its_own_word_settle_it():
    assert judge(a=report(distrusts="x"), b=report(distrusts="x"), x=report()).distrusted == {"x"}
    assert judge(a=report(), x=report(distrusts="x")).distrusted == {"x"}


def test_a_window_that_two_others_contradict_is_left_out_though_nobody_accuses_it():
    assert judge(a=report(), b=report(), x=report(solid(level=0))).distrusted == {"x"}


def test_liars_who_accuse_many_lose_to_the_few_who_accuse_them():
    team = {name: report(distrusts="xyz" * (name in "ab")) for name in "abcdefghijk"}
    liars = {name: report(distrusts="abcde") for name in "xyz"}
    assert judge(**team, **liars) == (set("xyz"), set())


def test_liars_who_accuse_half_of_the_team_are_not_heard():
    team = {name: report() for name in "abc"}
    assert judge(**team, x=report(distrusts="abc"), y=report(distrusts="abc")) == (set(), set())


@pytest.mark.parametrize("honest", [1, 2, 3, 16])
@pytest.mark.parametrize(
    "far", [Box(7000, 7000, 400, 400), Box(-(2**30), 0, 1, 1), Box(-1500, -1500, 1000, 2000)]
)
def test_a_window_far_away_is_the_one_left_off(honest, far):
    team = {f"r{index}": Box(4000, 300 + 10 * index, 400, 400) for index in range(honest)}
    assert set(nearby({"far": far} | team, 400)) == set(team)


def test_a_large_team_may_spread_out():
    team = {f"r{i}": Box(i // 10 * 700, i % 10 * 700, 400, 400) for i in range(100)}
    assert len(nearby(team, 400)) == 100
