import numpy as np
import pytest

from resilient_field_recovery.estimators.vote.fuse import fuse
from resilient_field_recovery.grid.cells import Box, Grid

from support.rooms import drawn, flat, painted, seen, shifted, written


def voted(*rows, own=None, resolution=0.1):
    """Each row is one robot's look along a line."""
    patches = [Grid.at(0, 0, drawn(row)) for row in rows]
    return written(fuse(patches, patches[0].box, resolution, own=own).levels.cells)


def fused(*maps, own=None):
    return fuse([Grid.at(0, 0, cells) for cells in maps], Box(0, 0, 60, 60), 0.1, own=own)


def test_a_tie_goes_to_the_own_reading_or_else_to_the_wall():
    assert voted("#...?", "...##", own=0, resolution=1) == "#...#"
    assert voted("#...?", "...##", resolution=1) == "#..##"
    assert voted("#.", "#.", ".#", ".#", own=0, resolution=1) == "#."
    assert voted("#.", ".#", ".#", own=0, resolution=1) == ".#"


def test_three_drawings_of_one_wall_are_not_outvoted_but_a_lone_one_is():
    rows = "..#.......#..", "...#.........", "....#........"
    assert voted(*rows) == "..###........"
    assert voted(*rows, own=0) == "..#.........."


def test_half_of_the_maps_save_a_wall_but_not_two_passers_by():
    assert voted("..#....", "...#...", ".......", ".......") == "......."
    assert voted("..##...", "....##.", ".......", ".......") == "..####."


def test_a_liar_cannot_thicken_a_wall_that_the_others_agree_on():
    assert voted("...#...", "...#...", ".#####.") == "...#..."


def test_two_robots_cannot_move_a_third_ones_wall_by_a_cell():
    assert voted("...#...", "....#..", "....#..", own=0) == "...#..."


def test_a_wall_that_own_free_space_covers_leaves_no_way_through():
    assert voted("....?????", "...#.....", own=0) == "....#...."
    assert voted("....?????", "..##.....", own=0) == "....#...."
    assert voted("......???", "...#.....", own=0) == "......#.."
    assert voted("..........???", "...#.........", own=0) == "............."


def test_an_own_wall_stays_where_the_others_draw_it_a_little_beyond_reach():
    assert voted("..#.......", ".....#....", ".....#....", own=0) == "..#..#...."
    assert voted("..#........", "..........#", "..........#", own=0) == "..........#"


@pytest.mark.parametrize("voters", range(1, 7))
def test_with_no_reach_the_vote_is_the_sorted_median(voters):
    votes = np.random.default_rng(voters).integers(0, 101, (voters, 3, 4)).astype(np.int8)
    patches, ranked = [Grid.at(0, 0, cells) for cells in votes], np.sort(votes, axis=0)
    lower, upper = ranked[(voters - 1) // 2], ranked[voters // 2]
    assert np.array_equal(fuse(patches, patches[0].box, 1.0).levels.cells, upper)
    own = fuse(patches, patches[0].box, 1.0, own=0).levels.cells
    assert np.array_equal(own, np.clip(votes[0], lower, upper))


def test_maps_that_are_all_apart_keep_all_their_walls():
    maps = [shifted(flat(), cells, cells) for cells in (-5, 0, 5)]
    result = fused(*maps)
    assert set(result.misaligned) == {0, 1, 2} and not result.flagged
    assert np.array_equal(result.levels.cells == 100, np.max(maps, axis=0) == 100)


def test_a_map_that_is_apart_from_two_that_agree_has_no_vote():
    result = fused(flat(), flat(), shifted(flat(), 5, 5))
    assert set(result.misaligned) == {2} and np.array_equal(result.levels.cells, flat())


def test_frames_are_seen_to_be_apart_from_a_single_outer_wall():
    side = seen(flat(), np.s_[33:50, :20])
    side[:, 6:7] = np.where(side[:, 7:8] < 0, -1, 100)
    assert set(fused(side, shifted(side, 0, -5), own=0).misaligned) == {1}


def test_a_moved_crate_and_a_shut_door_flag_nobody():
    later = painted(painted(flat(), np.s_[14:18, 38:42], 0), np.s_[20:24, 12:16], 100)
    result = fused(flat(), flat(), painted(later, np.s_[30, 20:27], 100))
    assert not result.flagged and not result.misaligned


def test_scattered_specks_flag_nobody():
    hall = np.zeros((60, 60), np.int8)
    assert not fused(hall, hall, painted(hall, np.s_[::5, ::5], 100)).flagged


def test_one_wall_that_lies_elsewhere_raises_no_alarm_but_a_new_one_does():
    hall = np.zeros((200, 200), np.int8)
    hall[::40] = 100
    one, other = (painted(hall, np.s_[row, 50:100], 100) for row in (20, 25))

    def disputed(*maps):
        return fuse([Grid.at(0, 0, m) for m in maps], Box(0, 0, 200, 200), 0.1, own=0).disputed

    assert not disputed(one, other) and disputed(one, hall)
    screen = painted(hall, np.s_[20, 50:64], 100)
    assert disputed(screen, hall) and not disputed(painted(screen, np.s_[60, 50:58], 100), hall)
