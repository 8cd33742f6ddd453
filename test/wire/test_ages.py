import math
import struct
from contextlib import suppress

import numpy as np
import pytest

from resilient_field_recovery.grid.ages import IN_VIEW, Ages
from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.wire.ages import AgeNote
from resilient_field_recovery.wire.fields import FrameError, pack_box, pack_plane
from resilient_field_recovery.wire.frame import Kind, Serial
from resilient_field_recovery.wire.tiles.bulletin import Beat, Bulletin, Item, Position

from support.tiles import checker, signer

AGES = Ages(Grid.at(-2, 3, np.array([[IN_VIEW, 99.0, 90.0], [np.nan, -500.0, -1e5]])), 0.4)


def position(pose):
    return Position("a", Serial(1, 7), pose, Serial(1, 2), (3, 4), bytes(8)).signed(signer("a"))


def test_ages_arrive_on_another_clock_fine_while_young_and_never_newer():
    note = AgeNote.read(AgeNote.sign(AGES, 100, signer("a"), 5).sealed, checker())
    box, times = note.ages(1100).times
    assert box == Box(-2, 3, 2, 3) and times[0, 0] == IN_VIEW and np.isnan(times[1, 0])
    true, got = np.array([1, 10, 600, 100_100]), 1100 - times.ravel()[[1, 2, 4, 5]]
    assert (got >= true).all() and (got <= 2 + 1.2 * true).all()


def test_many_ages_go_in_larger_blocks_and_none_seems_newer():
    times = -np.random.default_rng(0).integers(0, 1000, (300, 300)).astype(float)
    note = AgeNote.sign(Ages(Grid.at(0, 0, times), 0.4), 0, signer("a"), 5)
    got = AgeNote.read(note.sealed, checker()).ages(0).on(Box(0, 0, 300, 300), 0.4)
    assert len(note.sealed) < 1100 and (got.times.cells <= times).all()


@pytest.mark.parametrize(
    ("block", "box", "text"),
    [
        (0.0, Box(0, 0, 1, 1), "no sensible size"),
        (math.nan, Box(0, 0, 1, 1), "no sensible size"),
        (0.4, Box(0, 0, 200, 200), "cells"),
        (0.4, Box(0, 0, 0, 9000), "empty"),
    ],
)
def test_a_note_out_of_bounds_is_refused(block, box, text):
    body = struct.pack("<QQ?d", 0, 0, True, block), pack_box(box)
    sealed = signer("a").seal(Kind.AGE_NOTE, 1, *body, pack_plane(np.zeros(box.shape, np.uint8)))
    with pytest.raises(FrameError, match=text):
        AgeNote.read(sealed, checker())


@pytest.mark.parametrize("pose", [None, Pose(1.5, -2.0, 0.25)])
def test_a_position_is_read_as_it_was_signed(pose):
    assert Position.read(position(pose).sealed, checker()) == position(pose)


@pytest.mark.parametrize("pose", [Pose(math.nan, 0), Pose(0, 1e30), Pose(0, 0, math.inf)])
def test_a_position_that_is_nowhere_is_refused(pose):
    with pytest.raises(FrameError, match="not finite, or too far"):
        Position.read(position(pose).sealed, checker())


def test_one_kind_does_not_pass_for_the_other():
    with pytest.raises(FrameError, match="not a note"):
        AgeNote.read(position(None).sealed, checker())
    with pytest.raises(FrameError, match="not a position"):
        Position.read(AgeNote.sign(AGES, 100, signer("a"), 5).sealed, checker())


def test_a_bulletin_is_read_back_a_later_version_is_passed_over_and_junk_is_refused():
    bulletin = Bulletin((Item(position(None).sealed, 2, True),), (Beat("b", 9, bytes(8)),), ("c",))
    piece, rng = bulletin.piece(), np.random.default_rng(0)
    assert Bulletin.within(piece) == bulletin
    assert Bulletin.within(piece._replace(data=b"\x02" + piece.data[1:])) is None
    with pytest.raises(FrameError, match="over its limit"):
        Bulletin.within(Bulletin(asks=("c",) * 33).piece())
    for _ in range(300):
        data = bytearray(piece.data[: rng.integers(1, 2 * len(piece.data))])
        data[rng.integers(len(data))] = rng.integers(256)
        with suppress(FrameError):
            read = Bulletin.within(piece._replace(data=bytes(data)))
            assert read is None or len(read.piece().data) == len(data)
