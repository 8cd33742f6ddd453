"""A robot with a store, across restarts, damage and a full disk."""

import errno
import os

import numpy as np

from resilient_field_recovery.lab.map_team import MapTeam, finish
from resilient_field_recovery.registration import align

from support.team_maps import THIRDS, measured, robot, told, with_thirds
from support.tiles import (
    FRAMES,
    PLAN,
    WIDTH,
    on_plan,
    part,
    snapshot,
    wrong,
)


def test_with_a_store_a_lone_robot_has_the_building_again(tmp_path, monkeypatch):
    with_thirds(store=tmp_path)
    monkeypatch.setattr(align, "search", lambda *_, **__: align.Match(None, "too large to search"))
    a = robot(boot=2, store=tmp_path)
    finish(a)
    assert (wrong(a.merger.merged.raster), a.archive.problems()) == (0, [])
    assert a.merger.merged.maps["a"].frame_id == "a/map"
    assert a.stored
    measured(a, part(*THIRDS["a"]))
    assert not a.stored


def test_a_false_stored_pose_is_not_believed(tmp_path):
    with_thirds(store=tmp_path)
    (tmp_path / "a" / "poses.yaml").write_text("poses: {b: [3.0, -3.0, 1.0], c: [0, 0, 0]}")
    a = robot(boot=2, store=tmp_path)
    finish(a)
    assert wrong(a.merger.merged.raster) == 0


def test_and_so_it_does_if_its_slam_starts_again_from_little(tmp_path):
    a = robot(store=tmp_path)
    measured(a, part(0, 140, FRAMES["l"]))
    told(a, "b", part(80, WIDTH, FRAMES["b"]))
    for boot in (2, 3):
        a = robot(boot=boot, store=tmp_path)
        assert wrong(measured(a, part(0, 65)).raster) == 0


def test_a_second_restart_does_not_replace_a_large_earlier_map_with_a_small_one(tmp_path):
    measured(robot(store=tmp_path), part(0, WIDTH, FRAMES["l"]))
    measured(robot(boot=2, store=tmp_path), part(150, 215, FRAMES["b"]))
    assert wrong(measured(robot(boot=3, store=tmp_path), part(0, 65)).raster) == 0


def test_a_stored_map_is_kept_though_the_first_of_a_new_slam_is_as_large(tmp_path):
    measured(robot(store=tmp_path), part(80, WIDTH, FRAMES["l"]))
    assert wrong(measured(robot(boot=2, store=tmp_path), part(0, 160)).raster) == 0


def test_a_stored_map_never_displaces_a_newer_one(tmp_path):
    with_thirds(store=tmp_path)
    a, b = robot(boot=2, store=tmp_path), robot("b")
    newer = {name: snapshot(part(0, 120), name, 10**6) for name in "ac"}
    for held in newer.values():
        b.exchange.hold(held)
    MapTeam([a, b], ["ab"]).talk(4)
    for one in (a, b):
        assert {name: one.exchange.cache.snapshots[name] for name in newer} == newer


def test_a_damaged_store_keeps_what_is_whole_until_a_neighbour_mends_it(tmp_path):
    whole = with_thirds(store=tmp_path).exchange.cache.snapshots["c"]
    file = tmp_path / "a" / "c.tiles"
    file.write_bytes(file.read_bytes()[:-3])
    a, b = robot(boot=2, store=tmp_path), robot("b")
    finish(a)
    cells = on_plan(a.merger.merged.raster)
    assert (cells[:, 190:] >= 0).any() and np.array_equal(cells[cells >= 0], PLAN[cells >= 0])
    assert "c.tiles is damaged: 1 of" in a.archive.problems()[0]
    b.exchange.hold(whole)
    MapTeam([a, b], ["ab"]).run(4, "a")
    assert (wrong(a.merger.merged.raster), a.archive.problems()) == (0, [])


def test_a_full_disk_is_reported_and_loses_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    a = with_thirds(store=tmp_path)
    before = {file: file.read_bytes() for file in (tmp_path / "a").iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert wrong(measured(a, part(0, 115)).raster) == 0
    assert "No space left" in a.archive.problems()[0]
    assert {file: file.read_bytes() for file in (tmp_path / "a").iterdir()} == before
    a.keep()
    assert a.archive.problems() == []
    assert (tmp_path / "a" / "a.tiles").read_bytes() != before[tmp_path / "a" / "a.tiles"]


def test_ages_outlast_a_restart_and_a_damaged_file_of_them_is_set_aside(tmp_path):
    a = robot(store=tmp_path)
    measured(a, part(*THIRDS["a"]))
    times = robot(boot=2, store=tmp_path).archive.ages["a"].at(np.array([3 + 3j, 20 + 3j]))
    assert -30 < times[0] <= -20 and times[1] == -np.inf
    path = tmp_path / "a" / "a.ages"
    whole = path.read_bytes()
    for data, text in (
        (whole[:-3], "cannot be used"),
        (whole[:8] + b"\2" + whole[9:], "version 2"),
    ):
        path.write_bytes(data)
        again = robot(boot=3, store=tmp_path)
        assert text in again.archive.problems()[0] and "a" in again.archive.whole
        assert data in [file.read_bytes() for file in path.parent.glob("a.ages.unread*")]


def test_a_run_is_kept_once_though_the_robot_is_switched_off_before_it_stores_the_next(tmp_path):
    measured(robot(store=tmp_path), part(0, 100))
    first = (tmp_path / "a/a.tiles").read_bytes()
    for boot in 2, 3:
        (tmp_path / "a/a.tiles").write_bytes(first)
        measured(robot(boot=boot, store=tmp_path), part(130, WIDTH, FRAMES["b"]))
    assert len(list((tmp_path / "a").glob("*.finished"))) == 1
