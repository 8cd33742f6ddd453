import contextlib
import math
import zlib

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.wire.fields import FrameError
from resilient_field_recovery.wire.frame import Kind, Serial
from resilient_field_recovery.wire.packet import decode, encode
from resilient_field_recovery.wire.tiles import snapshot as tiles
from resilient_field_recovery.wire.tiles.frame import (
    MAX_UPDATE,
    NO_TAG,
    Offer,
    Piece,
    TileFrame,
    Want,
)
from resilient_field_recovery.wire.tiles.snapshot import Geometry, Manifest, Snapshot, Update, cut

from support.tiles import checker, marked, signer, snapshot, speckled


@pytest.mark.parametrize("origin", [(0, 0, 0), (-7.013, 3.377, 0), (1e6, -2.5, 1.1), (0.025, 0, 0)])
def test_a_map_comes_back_cell_for_cell_and_in_its_place(origin):
    graded = np.array([[0, 49, 50], [100, -1, 7]], np.int8)
    sent = snapshot(Raster(graded, 0.05, Pose(*origin)))
    raster = Update(sent.update({}), checker()).applied_to({}).raster()
    assert raster.levels.tolist() == [[0, 0, 100], [100, -1, 0]]
    assert raster.origin == pytest.approx(origin, abs=1e-5, rel=0)


def test_a_map_that_grows_by_part_of_a_cell_keeps_its_tiles():
    before = speckled(0, origin=(0.01, 0.0, 0.0))
    grown = np.pad(before.levels, ((7, 0), (40, 0)), constant_values=-1)
    geometry, after = cut(Raster(grown, 0.05, Pose(0.01 - 2.013, -0.35)), {})
    assert after == cut(before, {})[1]
    assert geometry.corner.x == pytest.approx(-0.003)


def test_an_update_holds_only_what_changed_and_drops_what_is_gone():
    first = speckled(1)
    changed = marked(first, 10, 10)
    old, new = snapshot(first), snapshot(Raster(changed.levels[:256], 0.05, Pose()), sequence=1)
    data = new.update(old.tiles)
    update = Update(data, checker())
    assert (update.changed, len(data) < 250, len(new.update({})) > 1500) == (1, True, True)
    assert np.array_equal(update.applied_to(old.tiles).raster().levels, changed.levels[:256])


def test_tiles_of_two_snapshots_cannot_be_mixed():
    old, new = snapshot(speckled(1)), snapshot(speckled(2), sequence=1)
    mixed = Snapshot(new.manifest, {**new.tiles, (0, 0): old.tiles[0, 0]})
    short = Snapshot(new.manifest, {p: t for p, t in new.tiles.items() if p != (1, 1)})
    for forged in (mixed, short):
        with pytest.raises(FrameError, match="did not sign"):
            Update(forged.update({}), checker()).applied_to({})


def test_no_damaged_byte_gives_another_map_or_another_error():
    old = snapshot(speckled(3, 140, 0.001))
    new = snapshot(marked(speckled(3, 140, 0.001), 127, 5), sequence=1)
    data = new.update(old.tiles)
    for at in range(len(data)):
        for bad in (data[:at], data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]):
            with contextlib.suppress(FrameError):
                assert Update(bad, checker()).applied_to(old.tiles) == new
    with pytest.raises(FrameError, match="not held"):
        Update(data, checker()).applied_to({})


@pytest.mark.parametrize(
    ("geometry", "far", "complaint"),
    [
        (Geometry(0.05, Pose()), (0, 48), "along a side"),
        (Geometry(1.0, Pose()), (6, 0), "along a side"),
        (Geometry(math.nan, Pose()), (0, 1), "cells are not"),
        (Geometry(0.05, Pose(math.inf)), (0, 1), "out of place"),
        (Geometry(0.05, Pose(yaw=math.nan)), (0, 1), "out of place"),
    ],
)
def test_a_signed_map_beyond_the_limits_is_refused(geometry, far, complaint, monkeypatch):
    tile = snapshot(speckled(0, 10)).tiles[0, 0]
    with monkeypatch.context() as patch:
        patch.setattr(tiles, "_check", lambda *_: None)
        sealed = Snapshot.sign(geometry, {(0, 0): tile, far: tile}, signer("l"), 0).manifest.sealed
    with pytest.raises(FrameError, match=complaint):
        Manifest.read(sealed, checker())


def test_a_200_m_building_fits_at_any_heading():
    tile, across = snapshot(speckled(0, 10)).tiles[0, 0], math.ceil(200 * 2**0.5 / 6.4)
    whole = Snapshot.sign(
        Geometry(0.05, Pose()), {(0, 0): tile, (across,) * 2: tile}, signer("a"), 0
    )
    assert Manifest.read(whole.manifest.sealed, checker()).box.shape == (46, 46)


def test_too_many_bytes_are_refused(monkeypatch):
    data = snapshot(speckled(0)).update({})
    monkeypatch.setattr(tiles, "MAX_BYTES", 1000)
    with pytest.raises(FrameError, match="packed bytes"):
        Update(data, checker()).applied_to({})


def test_bombs_and_padding_are_not_tiles():
    def deflated(raw, padding=0):
        deflater = zlib.compressobj(wbits=-15)
        return b"\0\0\0\xff\xff" * padding + deflater.compress(raw) + deflater.flush()

    assert tiles.inflate(deflated(bytes(4096), 2)) == bytes(4096)
    for packed in (deflated(bytes(10**6)), deflated(bytes(4095)), deflated(bytes(4096), 2000)):
        with pytest.raises(FrameError, match="damaged tile"):
            tiles.inflate(packed)


def test_another_kind_of_frame_is_not_a_manifest():
    body = checker().unseal(snapshot(speckled(0, 10)).manifest.sealed).body
    with pytest.raises(FrameError, match="not the manifest"):
        Manifest.read(signer("a").seal(Kind.CLAIM, 0, body), checker())


def test_a_frame_comes_back_and_a_piece_must_lie_in_its_update():
    piece = Piece("c", NO_TAG, b"12345678", 10, 7, b"xyz")
    want = Want("b", "c", Serial(1, 2), b"abcdefgh", b"12345678", 7)
    frame = TileFrame(b"summary!", (Offer("c", Serial(3, 4)),), ("b",), (want,), (piece,))
    assert decode(encode(frame, signer("a"), 0), checker()).message == frame
    for bad in (piece._replace(offset=8), piece._replace(size=MAX_UPDATE + 1)):
        with pytest.raises(FrameError, match="outside its update"):
            decode(encode(TileFrame(pieces=(bad,)), signer("a"), 0), checker())
