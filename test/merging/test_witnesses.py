"""Graphs are written as pairs of one-letter names, and `a` is the robot's own map."""

import numpy as np
import pytest

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.merging import decision
from resilient_field_recovery.merging.witnesses import Witnesses
from resilient_field_recovery.registration.graph import graph_of
from resilient_field_recovery.voting.fuse import fuse

from support.rooms import drawn, flat, painted, seen, shifted, written
from support.tiles import CELL, PLAN


def witnesses(pairs, own="a"):
    return Witnesses.of(graph_of(set(pairs) - {" "}, pairs.split()), {own}, own)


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
    assert witnesses(pairs).independent("d", "l", "b") == independent


def votes(pairs, own="a", **rows):
    patches = {name: Grid.at(0, 0, drawn(row)) for name, row in rows.items()}
    return {n: written(p.cells) for n, p in witnesses(pairs, own).one_vote(patches).items()}


def test_a_robot_and_the_maps_on_its_word_have_one_vote_where_another_has_read():
    rows = {"d": "###???", "l": ".??..?", "b": "..?...", "c": "......"}
    assert votes("ad al lb bc lc", **rows) == rows | {"b": "?.?...", "c": "??...."}
    assert votes("ad al ab ac", **rows) == rows


def test_with_no_own_map_it_is_the_smaller_side_that_is_on_a_robot_s_word():
    rows = {"d": "#", "l": ".", "b": "."}
    assert votes("bl ld da", own="", **rows) == rows | {"b": "?"}


def voted(pairs, **maps):
    patches = {name: Grid.at(0, 0, cells) for name, cells in maps.items()}
    return decision.vote(patches, "a", witnesses(pairs), CELL)


@pytest.mark.parametrize("columns", [(20, 30), (0, 999)], ids=["some cells", "most walls"])
def test_a_map_that_only_a_liar_places_is_not_its_second_witness_against_the_own(columns):
    false = PLAN.copy()
    false[:, slice(*columns)] = 0
    assert (voted("al ac", a=PLAN, l=false, c=false).levels.cells != PLAN).any()
    result = voted("al lc", a=PLAN, l=false, c=false)
    assert np.array_equal(result.levels.cells, PLAN) and not result.flagged


def test_nor_does_it_get_a_map_left_out_by_lying_beside_it_somewhere_else():
    moved = shifted(flat(), 5, 5)
    maps = {"d": flat(), "l": seen(moved, np.s_[:, :30]), "b": seen(moved, np.s_[:, 30:])}
    assert "d" not in voted("ad al ab", **maps).used
    assert "d" in voted("ad al lb", **maps).used


def test_a_speck_keeps_out_a_lone_wall_but_stays_unknown():
    room = ".........."
    mine, false = (drawn(room, room, row, room, room) for row in ("..?...????", "..#....#.."))
    mine[:, 6:] = -1
    assert written(voted("al", a=mine, l=false).levels.cells[2:3]) == "..?....#.."
    assert written(voted("al ab", a=mine, l=false, b=false).levels.cells[2:3]) == "..#....#.."


def test_the_unseen_inside_of_a_wall_is_no_speck():
    mine = drawn(*["...#??#...", "...????...", "...????..."] * 3)
    theirs = drawn(*["...#??#..."] * 9)
    assert np.array_equal(voted("ab", a=mine, b=theirs).levels.cells, theirs)


def test_one_other_map_s_speck_does_not_keep_a_wall_out_but_two_do():
    gap, post = (drawn(".....", ".....", row, ".....", ".....") for row in ("..?..", "..#.."))
    assert np.array_equal(voted("ab ac", b=post, c=gap).levels.cells, post)
    assert np.array_equal(voted("ab ac ad", b=post, c=gap, d=gap).levels.cells, gap)
    assert np.array_equal(voted("ab ac cd", b=post, c=gap, d=gap).levels.cells, post)


def test_the_specks_of_two_others_do_not_take_away_a_post_that_only_the_robot_has_seen():
    mine, theirs = (drawn(".....", ".....", row, ".....", ".....") for row in ("..#..", "..?.."))
    assert np.array_equal(voted("ab ac", a=mine, b=theirs, c=theirs).levels.cells, mine)


def test_the_finest_cells_need_no_more_memory_than_others():
    patches = dict.fromkeys("ab", Grid.at(0, 0, drawn("...", ".?.", "...")))
    assert decision.vote(patches, "", Witnesses({}), 1e-6).levels.same(patches["a"])


def test_two_maps_that_contradict_each_other_are_both_named():
    maps = {"b": flat(), "l": painted(flat(), np.s_[:, 2::9], 100)}
    patches = {name: Grid.at(0, 0, cells) for name, cells in maps.items()}
    assert not decision.vote(patches, "", Witnesses({}), CELL).disputed
    assert decision.vote(patches, "", Witnesses({}), CELL, [("b", "l")]).disputed == {
        "b": "it contradicts l, and nothing can settle it",
        "l": "it contradicts b, and nothing can settle it",
    }


@pytest.mark.parametrize("seed", range(4))
def test_a_vote_only_where_maps_meet_is_the_vote_on_the_whole(seed):
    rng, patches, false = np.random.default_rng(seed), {}, PLAN.copy()
    false[[14, 15, 68, 69, 120, 121], 20:220] = 100
    for name, plan in {"a": PLAN, "b": PLAN, "c": PLAN, "l": false}.items():
        box = Box(*rng.integers(0, (60, 120)).tolist(), 90, 110 + 100 * (name == "l"))
        patches[name] = Grid.at(*rng.integers(0, 2, 2), plan).cropped(box)
    result = decision.vote(patches, "a", Witnesses({}), CELL)
    whole = fuse(list(patches.values()), result.levels.box, CELL, own=0)
    assert result.levels.same(whole.levels)
    assert list(result.flagged) == [list(patches)[index] for index in whole.flagged]


def test_one_vast_map_makes_the_vote_no_larger(monkeypatch):
    boxes, vast = [], Grid.at(0, 0, PLAN).on(Box(-900, -900, 2000, 2000))
    vast.cells[0, 0] = 100
    monkeypatch.setattr(decision, "fuse", lambda *a, **k: boxes.append(a[1]) or fuse(*a, **k))
    patches = {"a": Grid.at(0, 0, PLAN), "l": vast}
    assert decision.vote(patches, "a", Witnesses({}), CELL).levels.same(vast)
    assert 0 < sum(box.size for box in boxes) < 2 * PLAN.size


@pytest.mark.parametrize(
    ("pairs", "own", "refused"),
    [
        ("ab bl", flat(), "it fits only b, and contradicts both that and a"),
        ("ab bl", painted(flat(), np.s_[:, 2::9], 100), None),
        ("ab bl al", seen(flat(), np.s_[:1, :1]), None),
        ("ab bl", seen(flat(), np.s_[:1, :1]), None),
    ],
    ids=["two deny it", "the third sides with it", "it has two links", "only one denies it"],
)
def test_a_map_on_the_word_of_one_that_it_contradicts_is_refused_if_a_third_does(
    pairs, own, refused
):
    maps = {"a": own, "b": flat(), "l": painted(flat(), np.s_[:, 2::9], 100)}
    patches = {name: Grid.at(0, 0, cells) for name, cells in maps.items()}
    result = decision.vote(patches, "a", witnesses(pairs), CELL, [("b", "l")])
    assert not result.flagged and result.refused == ({"l": refused} if refused else {})
