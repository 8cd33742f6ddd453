"""A liar signs finished runs and records of its own making."""

import numpy as np
import pytest

from resilient_field_recovery import limits
from resilient_field_recovery.grid.masks import dilated
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import ControlGrid, Warp
from resilient_field_recovery.merging.atlas import RunKey
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.peers.tiles import cache
from resilient_field_recovery.team_map.holdings import MOST_GROUPS
from resilient_field_recovery.team_map.places import poses_of
from resilient_field_recovery.team_map.saving import save
from resilient_field_recovery.wire.tiles.entry import Entry
from resilient_field_recovery.wire.tiles.record import Naming, RunRecord
from resilient_field_recovery.wire.tiles.snapshot import cut

from support.days import ALL, DOCKS, OFFICE, Days
from support.tiles import Radio, part, speckled

FIRST = RunKey("a", 1_750_086_400)


def sign(exchange, run, raster, record=None):
    geometry, tiles = cut(raster, {})
    exchange.sign(Entry("l", run).name, geometry._replace(run=run), tiles)
    if record:
        exchange.sign(Entry("l", run, True).name, geometry._replace(run=run), {}, record)


def forged(rng, run):
    def pose():
        return Pose(*rng.normal(0, rng.choice([0, 1, 30, 3e4]), 2), rng.normal())

    grid = ControlGrid(pose(), rng.choice([1.0, 100.0]), *rng.choice([2, 41], 2).tolist())
    offsets = rng.uniform(-0.3, 0.3, (grid.height * grid.width, 2)) @ [1, 1j] * grid.spacing
    return RunRecord(
        int(rng.choice([0, run, run, 2**32 - 1])),
        int(rng.choice([1, run])),
        [FIRST, RunKey("l", 1), RunKey("nobody", 0)][rng.integers(3)],
        pose(),
        Warp(pose(), *(grid, offsets) * int(rng.integers(2))),
        *(rng.random(2) < 0.7).tolist(),
        int(rng.choice([0, 2**32 - 1])),
        (Naming(f"pit {run}", 2**64 - 1, pose()),),
    )


@pytest.mark.parametrize("seed", range(3))
def test_no_record_harms_the_building_its_frame_or_a_place(tmp_path, seed):
    rng, team = np.random.default_rng(seed), Days(tmp_path, "a").maps(a=ALL)
    team.names("a", "kitchen", 8, 3), save(team.robots["a"], tmp_path / "map.yaml")
    team.settle().morning().maps().morning("al")
    for run in [1, 2, 2**32 - 1, *rng.integers(3, 2**32 - 1, 3).tolist()]:
        raster = part(0, rng.integers(1, 240), plan=OFFICE) if rng.random() < 0.7 else speckled(0)
        sign(team.robots["l"].exchange, run, raster, forged(rng, run))
    team.sees("a", OFFICE, (0, 50)), team.run(8, "a")
    a = team.robots["a"]
    assert a.holdings.of("l") and dilated(team.levels("a") == 100, 2)[OFFICE == 100].all()
    assert team.goal("a", "kitchen") == pytest.approx((8, 3, 0), abs=0.1)
    save(a, tmp_path / "map.yaml")
    assert a.building.saved_in == {"": FIRST} and raster_of(tmp_path / "map.yaml", "").floor() > 330
    assert all(np.isfinite(pose).all() for pose in poses_of(a.holdings, team.merged("a")).values())


def test_a_frame_that_a_map_was_saved_in_is_not_left_for_an_older_one(tmp_path):
    team = Days(tmp_path, "a").maps(a=ALL)
    save(team.robots["a"], tmp_path / "map.yaml")
    team.settle().morning().maps().morning("al")
    older = RunRecord(2, 2, RunKey("l", 2), laid=True)
    sign(team.robots["l"].exchange, 2, part(*ALL, DOCKS["l"], OFFICE), older)
    team.sees("a", OFFICE, (0, 50)), team.run(8, "a")
    save(team.robots["a"], tmp_path / "map.yaml")
    assert RunKey("l", 2) in team.merged("a").runs
    assert team.robots["a"].building.saved_in == {"": FIRST}


def test_a_frame_that_is_too_far_away_to_draw_in_stops_nothing(tmp_path, monkeypatch):
    team = Days(tmp_path, "al").maps(a=ALL)
    far = RunRecord(2, 2, RunKey("l", 2), Pose(9e4, 9e4), laid=True)
    sign(team.robots["l"].exchange, 2, part(*ALL, DOCKS["l"], OFFICE), far)
    monkeypatch.setattr(limits, "CELL_INDEX", 2**19)  # as if the cells were a few millimetres
    team.settle().morning("a").maps()
    assert team.known("a") > 0.99 and team.robots["a"].holdings.runs[FIRST].record.laid


def test_only_so_many_of_its_runs_are_merged(tmp_path):
    team = Days(tmp_path, "al").maps(a=(0, 50))
    for run in range(2, 30):
        sign(team.robots["l"].exchange, run, speckled(run, 4))
    team.run(10, "a")
    a = team.robots["a"]
    assert len(a.holdings.of("l")) == 28 and len(a.merger.atlas.runs) == 2 + MOST_GROUPS


@pytest.mark.parametrize(("limit", "value"), [("MAX_RUNS", 24), ("_MAX_BYTES", 50_000)])
def test_only_so_many_are_held_and_they_crowd_out_nobody_s(monkeypatch, limit, value):
    monkeypatch.setattr(cache, limit, value)
    radio = Radio("al ab")
    for run in range(2, 12):
        sign(radio["l"], run, speckled(run, 4))
    radio.step(30)
    for run in 2, 3:
        radio["b"].share(speckled(run, 4), "map", run=run), radio.step(20)
    assert sorted(name[0] for name in radio["a"].cache.runs) == list("blll")
    assert "more finished runs than" in radio["a"].downloads.faults["l"][0]


def test_a_run_that_was_pruned_does_not_come_back_from_a_robot_that_was_away():
    radio = Radio("al")
    sign(radio["l"], 2, speckled(0, 4)), radio.step(10)
    stale = radio["a"].cache.runs["l/__2"]
    sign(radio["l"], 3, speckled(1, 4), RunRecord(2, 3, RunKey("l", 2))), radio.step(10)
    radio.links.add(frozenset("ab")), radio.start("b").hold(stale, "l/__2"), radio.step(30)
    for name in "ab":
        assert sorted(radio[name].cache.runs) == ["l/__3", "l/__3_"]
