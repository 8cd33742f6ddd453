"""Many maps: the index says which to search, so the searches grow only with their number."""

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.survey import random_frame
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.merging import matcher
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.registration import align
from resilient_field_recovery.registration.landmarks import landmarks_of, likeness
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
        merger.atlas.update(name, rooms(name))
    return merger


@pytest.fixture
def searched(monkeypatch):
    """One entry for each search."""
    made, candidates = [], align._candidates
    monkeypatch.setattr(align, "_candidates", lambda *a, **k: made.append(a) or candidates(*a, **k))
    return made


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
        assert displacement(alone.merged.maps[name].walls.points, pose, FRAMES[name]) < 0.05


def test_a_map_of_another_building_is_sought_only_in_the_likest(searched, monkeypatch):
    monkeypatch.setattr(matcher, "_SOUGHT_IN", 2)
    merger = merger_of(["00", "01", "10", "11"])
    merger.finish()
    searched.clear()
    merger.atlas.update("23", rooms("23", floor_plan(CELL, np.random.default_rng(1), (7, 9))))
    merger.finish()
    assert list(merger.merged.unplaced) == ["23"] and len(searched) == 2


def test_a_map_that_lies_on_a_twin_is_searched_for_in_the_likeliest_and_the_doubt_is_told():
    """A stored pose lays 02 on a copy of itself, which the own map has far from the others."""
    own = np.full((158, 900), -1, np.int8)
    own[:, :182], own[:, -90:] = PLAN[:158, :182], PLAN[:158, 330:420]
    twin = Pose(48.0).compose(FRAMES["02"])
    merger = Merger({}, own="00")
    merger.matcher.guesses = {(("00", 1), ("02", 1)): (twin,)}
    merger.atlas.update("00", Raster(own, CELL, Pose()))
    for name in "01", "02":
        merger.atlas.update(name, rooms(name))
    merger.finish()
    doubts = merger.merged.doubts
    assert "fits 01" in doubts["02"] and "fits 02" in doubts["01"]


def test_a_map_that_fits_nowhere_holds_up_no_other(searched):
    merger = merger_of(["00", "01"])
    merger.finish()
    merger.atlas.update("23", rooms("23", floor_plan(CELL, np.random.default_rng(1), (7, 9))))
    merger.atlas.update("10", rooms("10"))
    searched.clear()
    while ("10", 1) not in {key for pair in merger.matcher.matches.links for key in pair}:
        assert merger.match()
    assert len(searched) <= 2
