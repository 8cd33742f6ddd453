"""The vote on each cell: the team's, and that of a robot which has read the cell itself."""

from collections.abc import Collection

import numpy as np
from scipy import ndimage

from ...grid.cells import WALL, Array, Grid
from ...grid.masks import closed, dilated, within
from ...voting.pieces import large_pieces
from ...voting.tolerance import FURTHER
from .tally import Ballot


def team_vote(ballot: Ballot, tolerance: int, standing: Collection[int]) -> tuple[Array, Array]:
    """Each cell's level, and the votes within `tolerance` of it. A tie goes to the wall.

    Robots that are a little apart draw one wall in different cells, and the median would outvote
    every drawing of it. Such a wall stands if half of the voters have lost one within reach.
    The patches in `standing` are further apart than that, and cannot outvote each other's walls.
    """
    median, voters, walls, exact = ballot.tally()
    votes, won = ballot.votes, median >= WALL
    backers, slack = np.zeros_like(voters), ~exact * np.int8(tolerance)
    for layer in votes:  # one at a time, which takes less memory
        backers += (np.abs(layer - median) <= slack) & (layer >= 0)
    lost = (walls > 0) & ~won & ~exact
    if not lost.any():
        return median, backers
    drawn = np.zeros_like(voters)
    for layer in votes:
        drawn += dilated((layer >= WALL) & lost, ballot.reach) & (layer >= 0)
    drawn *= lost & (drawn >= 2) & (drawn >= voters - drawn)
    if (half := (drawn > 0) & (drawn == voters - drawn)).any():
        # Two passers-by in two maps often stand within reach of each other, and are no wall.
        drawn *= ~half | large_pieces(walls > 0, 2 * ballot.reach)
    if standing:
        theirs, denials = np.zeros_like(won), ballot.clear_of_walls().copy()
        for index in standing:
            view, where = ballot.view(index), ballot.places[index][1]
            theirs[where] |= view.levels >= WALL
            denials[where] -= (view.levels >= 0) & ~view.near
        drawn = np.maximum(drawn, theirs & (denials == 0))
    saved = lost & (drawn > 0)
    return np.where(saved, votes.max(axis=0), median), np.where(saved, drawn, backers)


def own_vote(ballot: Ballot, own: int, standing: Array) -> Array:
    """The levels of one patch, changed only where a strict majority of two or more says so, and
    never on the cells that are `standing`."""
    where, (_, mine, near, _) = ballot.places[own][1], ballot.view(own)
    median, voters, walls, exact = (cells[where] for cells in ballot.tally())
    if not ((mine != median) & (mine >= 0) & (voters > 2)).any():
        return mine
    # Between the lower median and the upper one, no majority lies on either side of a reading.
    lower = ballot.reached_by(voters // 2 + 1, where)
    moved = np.where((mine < 0) | standing, mine, np.clip(mine, lower, median))
    wall, now, reach = mine >= WALL, moved >= WALL, ballot.reach
    opened, shut = wall & ~now, now & ~wall

    # A wall goes where the majority has none within reach, and its rim goes with it, unless the
    # others have a wall of their own nearby: the rim may be this robot's drawing of that one.
    if opened.any():
        core = opened & (2 * ballot.clear_of_walls()[where] > voters)
        # A wall that they draw a little further off still, and that this robot lacks, is this one.
        theirs = ~near & (walls > 0) & (ballot.near_walls()[where] >= 2)
        core &= ~dilated(theirs, FURTHER * reach)
        opened &= core | (dilated(core, reach) & ~dilated((walls > 0) & ~wall, reach))
    # Their wall comes where this robot has none within reach, or where it fills a gap in its own.
    if shut.any():
        shut &= dilated(shut & ~near, reach) | closed(wall, reach)
    return np.where((wall == now) | opened | shut | exact, moved, mine)


def overlay(own: Array, team: Array, reach: int) -> Array:
    """A robot's own levels, and the team's where it has none.

    Its free space may cover a wall of the team's, and end within twice the reach behind it. That
    would be a hole, so the wall is moved to just beyond what the robot has seen, and the ragged
    edge of that is closed. On the Intel log, 10 cm apart, that opens 0.1% of walls and not 0.8%.
    """
    levels = np.where(own >= 0, own, team)
    whole = Grid.at(0, 0, (own.view(np.uint8) < WALL) & (team >= WALL))
    if reach and (box := whole.marked()).size:
        where = box.dilated(4 * reach + 2).overlap(whole.box).within(whole.box)
        _move_walls(levels[where], own[where], team[where] >= WALL, reach)
    return levels


def _move_walls(levels: Array, own: Array, wall: Array, reach: int) -> None:
    free = own.view(np.uint8) < WALL
    covered = free & wall
    if not (dilated(covered, 2 * reach + 1) & (own < 0)).any():
        return
    parts, count = ndimage.label(free & ~wall)
    behind = np.zeros(count + 1, bool)
    behind[parts[dilated(covered, 1)]] = True
    behind[0] = behind[parts[~dilated(covered, 2 * reach)]] = False
    passed, unseen = covered | behind.take(parts), (own < 0) & ~wall
    levels[within(passed, 1) & unseen] = 100
    edge = dilated(passed | (own >= WALL) & dilated(covered, reach), 1) & unseen
    edge |= closed(edge | (levels >= WALL), reach // 2) & dilated(covered, 2 * reach)
    in_front = within(free & ~passed, 1) & within(wall & (own < 0), 1)  # of a wall that stands
    levels[edge & unseen & (levels >= 0) & ~in_front] = 100
