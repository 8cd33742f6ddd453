"""Many maps: the index says which to search, so the searches grow only with their number."""

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.survey import random_frame
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.merging import index as indexing
from resilient_field_recovery.merging import shortlist
from resilient_field_recovery.merging.agenda import Agenda
from resilient_field_recovery.merging.index import Index
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.registration.landmarks import Likeness, landmarks_of, likeness
from resilient_field_recovery.registration.walls import displacement, find_walls

CELL = 0.1
PLAN = floor_plan(CELL, np.random.default_rng(0), (7, 9))
FRAMES = {f"{r}{c}": random_frame(np.random.default_rng([r, c])) for r, c in np.ndindex(3, 4)}


def rooms(name, plan=PLAN):
    """Three rooms by three, of which a row is shared with each neighbour."""
    row, col = 104 * int(name[0]), 120 * int(name[1])
    origin = FRAMES[name].inverse().compose(Pose(col * CELL, row * CELL))
    return Raster(plan[row : row + 158, col : col + 182].copy(), CELL, origin)


def merger_of(names, **options):
    merger = Merger({names[0]: FRAMES[names[0]]}, **options)
    for name in names:
        merger.update(name, rooms(name))
    return merger


@pytest.fixture
def searched(monkeypatch):
    pairs, work = [], Agenda.work

    def spy(agenda):
        job = agenda._round[0][1]
        pairs.extend([job.names] * (job.kind == "search"))
        return work(agenda)

    monkeypatch.setattr(Agenda, "work", spy)
    return pairs


def test_landmarks_give_the_pose_of_a_neighbour_and_fewer_votes_to_a_stranger():
    one, near, far = (find_walls(rooms(name)) for name in ("00", "01", "23"))
    found, other = (likeness(landmarks_of(one), landmarks_of(walls)) for walls in (near, far))
    truth = FRAMES["00"].inverse().compose(FRAMES["01"])
    assert displacement(near.points, found.pose, truth) < 0.5 and found.votes > other.votes
    bare = landmarks_of(find_walls(Raster(np.zeros((9, 9), np.int8), CELL, Pose())))
    assert likeness(bare, landmarks_of(one)).votes == likeness(bare, bare).votes == 0


def test_each_map_takes_about_one_search(searched):
    (alone := merger_of(list(FRAMES))).finish()
    assert len(searched) <= len(FRAMES) + 1 and len(alone.merged.used) == len(FRAMES)
    for name, pose in alone.merged.poses.items():
        assert displacement(alone.maps[name].walls.points, pose, FRAMES[name]) < 0.05


def test_a_map_of_another_building_is_sought_only_in_the_likest(searched, monkeypatch):
    monkeypatch.setattr(shortlist, "_SOUGHT_IN", 2)
    merger = merger_of(["00", "01", "10", "11"])
    merger.finish()
    merger.update("23", rooms("23", floor_plan(CELL, np.random.default_rng(1), (7, 9))))
    merger.finish()
    assert list(merger.merged.unplaced) == ["23"] and sum("23" in p for p in searched) == 2


def test_short_of_cpu_only_maps_that_promise_to_overlap_are_searched(searched):
    merger = merger_of(["00", "01", "23"])
    while merger.place(thorough=False):
        pass
    assert searched == [("00", "01")]
    merger.finish()
    assert {("00", "23"), ("01", "23")} < set(searched)


def test_short_of_cpu_a_search_that_failed_waits_for_more_promise(searched, monkeypatch):
    merger, crate = merger_of(["00", "23"]), PLAN.copy()
    for turn, (promise, searches) in enumerate([(5.0, 1), (8.0, 1), (10.0, 2)]):
        monkeypatch.setattr(Index, "promise", lambda *_, promise=promise: promise)
        crate[15:25, 10 + 13 * turn : 20 + 13 * turn] = 100
        merger.update("00", rooms("00", crate))
        while merger.place(thorough=False):
            pass
        assert len(searched) == searches


def test_a_map_that_does_not_lie_by_the_one_that_promises_most_is_searched_for_there(searched):
    """A firm fit with the robot's own map holds 02 at a twin, so it rests on nobody's word."""
    merger = merger_of(["00", "01"], own="00")
    merger.finish()
    merger.update("02", rooms("02"))
    placing = merger._registrar
    placing._searching = False
    merger.finish()
    twin = FRAMES["00"].inverse().compose(Pose(0, -80)).compose(FRAMES["02"])
    placing._link(("00", "02"), placing.found.links["00", "01"]._replace(pose=twin), None)
    placing._searching, placing._idle = True, None
    searched.clear()
    merger.finish()
    assert searched == [("01", "02")] and "02" in merger.merged.unplaced


def laid_on_a_twin(names, a, b):
    """A merger that has tried every pair where it lies, with b a map's width west of its place."""
    merger = merger_of(names)
    merger.finish()
    placing = merger._registrar
    placing._searching = False
    group = {name for name in names if name[1] == b[1]}
    true = {p: fit for p, fit in placing.found.links.items() if len(group.intersection(p)) == 1}
    for pair in true:
        placing._link(pair, None, None)
        placing._notes[pair].searched = ()
    twin = FRAMES[a].inverse().compose(Pose(-18.0)).compose(FRAMES[b])
    placing._link((a, b), true[a, b]._replace(pose=twin, detail=9, matched=15), None)
    placing._idle = None
    return merger


def test_a_group_that_a_twin_lays_on_other_maps_is_taken_off_and_then_placed_right():
    merger = laid_on_a_twin(["00", "01", "02", "10", "11", "12"], "01", "02")
    merger.finish()
    assert merger.merged.unplaced.keys() == {"02", "12"} and len(merger.merged.used) == 4
    merger._registrar._searching, merger._registrar._idle = True, None
    merger.finish()
    for name, one in merger.maps.items():
        assert displacement(one.walls.points, merger.merged.poses[name], FRAMES[name]) < 0.05
    assert not merger.merged.doubts and not merger._registrar.found.clashes("02")


def test_of_many_maps_more_are_glanced_at(monkeypatch):
    walls, index, glanced = find_walls(rooms("00")), Index(), []
    monkeypatch.setattr(indexing, "likeness", lambda *_: Likeness(1.0, Pose()))
    monkeypatch.setattr(indexing, "glance", lambda *pair: glanced.append(pair) or 0.0)
    for number in range(101):
        index.put(f"{number:03}", walls, None)
    index.best("100", ["000"], 1)
    assert len(glanced) == 8
