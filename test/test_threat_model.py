"""Each guarantee of docs/threat-model.md for merged maps, against a liar that searches.

The liar climbs: it tries a change to its map, its ages or its positions, and keeps it unless that
does less harm. A guarantee holds if the most harm that it finds is none.
"""

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.ages import IN_VIEW, NO_AGE
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.registration.pose_graph import solve

from support.buildings import level_at, ring_fit
from support.mergers import PLAN as OFFICE
from support.mergers import merged
from support.mergers import part as part_of_the_office
from support.rooms import flat, misread, painted, seen
from support.team_maps import Floor
from support.tiles import CELL, PLAN
from support.votes import voted

SEEDS = pytest.mark.parametrize("seed", range(2))


def climb(lie, change, harm, steps):
    """The most harm that a search finds. `harm` gives a pair: the harm, and a hint of it."""
    best = harm(lie)
    for _ in range(steps):
        if (found := harm(tried := change(lie))) >= best:
            lie, best = tried, found
    return best[0]


def forger(rng, *maps):
    """It paints walls, floor and unknown, copies parts of these maps, and forges ages."""

    def change(lie):
        cells, times = lie[0].copy(), lie[1].copy()
        row, col = rng.integers(0, cells.shape)
        height, width = rng.permutation([rng.integers(1, len(cells)), rng.choice([1, 2, 3, 20])])
        where = np.s_[row : row + height, col : col + width]
        paints = [0, 100, 100, -1, *(one[where] for one in maps)]
        cells[where] = paints[rng.integers(len(paints))]
        blocks = np.s_[row // 4 : (row + height) // 4 + 1, col // 4 : (col + width) // 4 + 1]
        times[blocks] = rng.choice([IN_VIEW, IN_VIEW, NO_AGE, 0, 100, 1e9])
        return cells, times

    return change


def first(cells):
    return cells, np.full([-(-side // 4) for side in cells.shape], IN_VIEW)


@SEEDS
@pytest.mark.parametrize("own_walls", ["keep", "vote"])
def test_alone_it_changes_no_cell_that_the_robot_has_read(seed, own_walls):
    rng = np.random.default_rng(seed)
    mine = misread(flat(), rng)

    def harm(lie):
        cells = voted({"a": mine, "l": lie[0]}, (0, lie[1]), own="a", own_walls=own_walls)[0]
        return (cells != mine)[mine >= 0].sum(), (cells != mine).sum()

    assert climb(first(mine), forger(rng, mine), harm, 60) == 0


@SEEDS
def test_with_an_honest_robot_that_never_drew_a_wall_it_opens_none_of_the_own(seed):
    rng, mine = np.random.default_rng(seed), painted(flat(), np.s_[40:46, 10:40], 100)

    def harm(lie):
        maps = {"a": mine, "b": flat(), "l": lie[0]}
        cells = voted(maps, (0, 100, lie[1]), before={"l": mine}, own="a")[0]
        return (cells != 100)[mine == 100].sum(), (lie[0] == 0)[mine == 100].sum()

    assert climb(first(flat()), forger(rng, flat()), harm, 60) == 0


@SEEDS
def test_with_an_older_map_it_does_not_undo_what_the_robot_has_seen(seed):
    rng = np.random.default_rng(seed)
    now = painted(painted(flat(), np.s_[14:18, 38:42], 0), np.s_[40:46, 20:30], 100)

    def harm(lie):
        maps, options = {"a": now, "b": flat(), "l": lie[0]}, {"own_walls": "vote", "located": True}
        cells = voted(maps, (100, 0, lie[1]), own="a", **options)[0]
        return (cells != now)[now >= 0].sum(), (cells != now).sum()

    assert climb(first(flat()), forger(rng, flat()), harm, 60) == 0


@SEEDS
@pytest.mark.parametrize("own", ["", "a"])
def test_against_two_honest_robots_it_neither_opens_a_wall_nor_adds_one(seed, own):
    """With an own map, the robot has read only a corner."""
    rng, true = np.random.default_rng(seed), flat()
    clear = (true == 0) & ~ndimage.maximum_filter(true == 100, 5)
    maps = {"a": seen(true, np.s_[:12, :12] if own else np.s_[:]), "b": true, "l": true, "z": true}

    def harm(lie):
        times = 0, 0, lie[1], 50
        cells = voted(maps | {"l": lie[0]}, times, own=own, doors="shut")[0]
        wrong = (cells == 100) & clear | (cells != 100) & (true == 100)
        return wrong.sum(), (cells != true).sum()

    assert climb(first(true), forger(rng, true), harm, 60) == 0


@SEEDS
def test_with_honest_misreadings_and_glass_it_gets_no_honest_robot_distrusted(seed):
    rng = np.random.default_rng(seed)
    plan = np.pad(PLAN, 1, constant_values=-1)
    blind, sees = misread(plan, rng), misread(painted(plan, np.s_[20:22, 70:230], 100), rng)

    def harm(lie):
        result = voted({"a": blind, "b": sees, "l": lie[0]}, (0, 0, lie[1]))[1]
        return len(result.distrusted.keys() - {"l"}), len(result.doubts)

    assert climb(first(blind), forger(rng, blind, sees), harm, 25) == 0


@SEEDS
def test_by_claiming_to_stand_on_them_it_clears_no_thing_that_was_there_before(seed):
    rng, floor, plan = np.random.default_rng(seed), Floor("al"), PLAN.copy()
    things = rng.integers(8, np.subtract(PLAN.shape, 8), (12, 2))
    for row, col in things:
        plan[row : row + rng.integers(1, 4), col : col + rng.integers(1, 4)] = 100
    floor.sees("a", plan), floor.sees("l"), floor.talk(15)

    def harm(place):
        floor.stands("l", *place), floor.talk(2)
        return (floor.levels("a") != 100)[plan == 100].sum(), 0

    def move(_):
        return things[rng.integers(len(things)), ::-1] * CELL + rng.normal(0.1, 0.05, 2)

    assert climb(move(None), move, harm, 20) == 0


@SEEDS
def test_its_links_do_not_silently_move_a_map_that_an_honest_one_places(seed):
    """Every honest frame is at the origin. The liar picks its links, their poses and scores."""
    rng = np.random.default_rng(seed)
    honest = {tuple(pair): ring_fit(Pose()) for pair in ("ab", "bc", "cd", "ae", "de")}

    def change(links):
        fit = ring_fit(Pose(rng.choice([0, 6, 12])))._replace(features=rng.choice([8, 30, 3000]))
        links = links | {(str(rng.choice(list("abcde"))), "l"): fit}
        return {pair: one for pair, one in links.items() if rng.random() < 0.9}

    def harm(links):
        graph = solve(honest | links, {"a": Pose()})
        moved = sum(abs(graph.poses[name].x) > 1 for name in graph.poses.keys() - {"l"})
        return moved * (not graph.rivals), moved

    assert climb({}, change, harm, 150) == 0


def test_by_bending_or_pasting_it_does_not_move_the_own_map():
    rng, mine = np.random.default_rng(0), part_of_the_office("a", right=16)

    def harm(rows):
        false = np.array([np.roll(c, n) for c, n in zip(OFFICE.T, rows, strict=True)]).T
        result = merged(Merger({}, own="a"), mine | part_of_the_office("l", plan=false))
        moved = result.poses["a"] != Pose() or result.warps["a"].grid is not None
        return moved or level_at(result.raster, 8, 0.1) != 100, "l" in result.poses

    def change(rows):
        return rows + (np.arange(rows.size) > rng.integers(rows.size)) * rng.integers(-3, 4)

    assert not climb(np.zeros(PLAN.shape[1], int), change, harm, 4)
