"""Graphs are written as pairs of one-letter names, and `a` is the robot's own map."""

import networkx as nx
import numpy as np
import pytest

from resilient_field_recovery.voting.witnesses import Witnesses


def witnesses(pairs, own="a"):
    return Witnesses.of(nx.Graph(((a, 1), (b, 1)) for a, b in pairs.split()), {own}, own)


def test_who_alone_joins_two_maps():
    team = witnesses("ab ac bc cd de ef df ag")
    assert [team.between(*pair) for pair in ("ab", "bg", "ef", "cd")] == [set()] * 4
    assert (team.between("b", "d"), team.between("f", "g")) == ({"c"}, {"c", "d"})


@pytest.mark.parametrize(
    ("pairs", "independent"),
    [
        ("ad al ab", True),
        ("ad al lb", False),
        ("ad al lb bd", True),
        ("al ld db", True),
        ("al lb lc cd", False),
        ("ad ac cl cb", False),
    ],
)
def test_whether_l_and_b_are_two_witnesses_against_d(pairs, independent):
    assert len(witnesses(pairs).against("d", "lb")) == 1 + independent


def votes(pairs, own="a", robots=None, **rows):
    """`x` marks the cells that a map has read, and then those on which it has a vote."""
    read = np.array([[mark == "x" for mark in row] for row in rows.values()])
    heard = witnesses(pairs, own).one_vote(robots or list(rows), read)
    return dict(zip(rows, ("".join(row) for row in np.where(heard, "x", "-")), strict=True))


def test_a_robot_and_the_maps_that_hang_on_it_have_one_vote_where_another_has_read():
    rows = {"d": "xxx---", "l": "x--xx-", "b": "xx-xxx", "c": "xxxxxx"}
    assert votes("ad al lb bc lc", **rows) == rows | {"b": "-x-xxx", "c": "--xxxx"}
    assert votes("ad al ab ac", **rows) == rows


def test_with_no_own_map_it_is_the_smaller_side_that_hangs():
    assert votes("bl ld da", own="", d="x", l="x", b="x") == {"d": "x", "l": "x", "b": "-"}


def test_a_robot_votes_by_its_newest_run_that_has_read_a_cell():
    rows = {"new": "x--", "old": "xx-", "other": "xxx"}
    assert votes("ab", robots="aab", **rows) == rows | {"old": "-x-"}
