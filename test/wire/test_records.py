import contextlib
import math

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import ControlGrid, Warp
from resilient_field_recovery.merging.atlas import RunKey
from resilient_field_recovery.wire.fields import FrameError, Reader
from resilient_field_recovery.wire.frame import Serial
from resilient_field_recovery.wire.packet import decode, encode
from resilient_field_recovery.wire.tiles.frame import Offer, TileFrame, summary_of
from resilient_field_recovery.wire.tiles.record import Naming, RunRecord
from resilient_field_recovery.wire.tiles.snapshot import Geometry, Snapshot

from support.tiles import checker, signer, snapshot, speckled

GRID = ControlGrid(Pose(1, 2), 2.0, 2, 3)
RECORD = RunRecord(
    3,
    5,
    RunKey("b", 4),
    Pose(1, -2, 0.5),
    Warp(Pose(3, 4, 1), GRID, np.array([0, 0.1, 0.25j, 0, -0.5, 0])),
    laid=True,
    ended=99,
    namings=(Naming("küche", 7, Pose(1, 1, 1)), Naming("gone", 8, None)),
)
RUN = Geometry(0.05, Pose(), "map", run=9, floor="3rd")


def read(data):
    return RunRecord.read(Reader(data))


def test_a_record_comes_back():
    back = Snapshot.sign(RUN, {}, signer("a"), 0, RECORD).manifest
    assert (back.geometry, back.record._replace(warp=RECORD.warp)) == (RUN, RECORD)
    assert back.record.warp.offsets.tolist() == RECORD.warp.offsets.tolist()


def test_no_damaged_byte_gives_another_error():
    data, refused = RECORD.pack(), 0
    for at in range(len(data)):
        for bad in data[:at], data[:at] + b"\xff" + data[at + 1 :]:
            refused += 1
            with contextlib.suppress(FrameError):
                assert np.isfinite(read(bad).warp.apply(np.array([3 + 3j]))).all()
                refused -= 1
    assert refused > len(data)
    with pytest.raises(FrameError, match="record version 2 is unknown"):
        read(b"\2" + data[1:])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"pose": Pose(math.nan)}, "not finite"),
        ({"pose": Pose(1e300)}, "too far away"),
        ({"warp": Warp(Pose(), GRID._replace(spacing=0.01), np.zeros(6, complex))}, "grid is out"),
        ({"warp": Warp(Pose(), GRID._replace(height=1), np.zeros(3, complex))}, "grid is out"),
        ({"warp": Warp(Pose(), GRID, np.array([0, 3j, 0, 0, 0, 0]))}, "would tear"),
        ({"warp": Warp(Pose(), GRID, np.full(6, 20j))}, "would tear"),
        ({"namings": (Naming("", 0, None),)}, "no name"),
        ({"namings": (Naming("a\nb", 0, None),)}, "not printable"),
        ({"namings": (Naming("x" * 61, 0, None),)}, "too long"),
        ({"namings": (Naming("x", 0, None),) * 101}, "over its limit"),
        ({"group": 10}, "a later run for its group"),
    ],
)
def test_a_record_beyond_the_limits_is_refused(change, complaint):
    with pytest.raises(FrameError, match=complaint):
        Snapshot.sign(RUN, {}, signer("l"), 0, RECORD._replace(**change))


def test_a_record_has_no_tiles_and_a_floor_is_text():
    with pytest.raises(FrameError, match="a record with tiles"):
        Snapshot.sign(RUN, snapshot(speckled(0, 10)).tiles, signer("l"), 0, RECORD)
    with pytest.raises(FrameError, match="not printable"):
        Snapshot.sign(RUN._replace(floor="\x1b[2J"), {}, signer("l"), 0)


def test_offers_of_finished_runs_come_back():
    held = {"a": Serial(1, 2), "a/__9": Serial(1, 1), "a/__9_": Serial(1, 3)}
    frame = TileFrame(summary_of(held), tuple(Offer(*one) for one in held.items()))
    assert decode(encode(frame, signer("a"), 0), checker()).message == frame
