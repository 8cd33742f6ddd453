import numpy as np
import pytest

from resilient_field_recovery.grid.ages import UNDATED
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.merging.atlas import Atlas, RunKey

from support.tiles import PLAN, part

BENT = PLAN.copy()
BENT[:, 40:] = np.roll(PLAN[:, 40:], (9, 6), axis=(0, 1))


@pytest.fixture
def atlas():
    atlas = Atlas("", live=True)
    atlas.update("a", part(0, 100))
    return atlas


@pytest.mark.parametrize(
    ("raster", "generation", "restarted"),
    [
        (part(0, 200, Pose(0.1, -0.1, 0.005)), 1, False),
        (part(0, 100, plan=BENT), 2, False),
        (part(0, 200, Pose(0.8, 0.8)), 2, True),
        (part(0, 200, Pose(yaw=0.4)), 2, True),
        (part(0, 30), 2, True),
    ],
    ids=["grown", "bent", "shifted", "turned", "shrunk"],
)
def test_what_a_map_has_become(atlas, raster, generation, restarted):
    new = atlas.update("a", raster)
    assert (new.generation, new.restarted, new.key) == (generation, restarted, ("a", 1 + restarted))
    assert list(atlas.runs.values()) == [new]


def test_an_equal_map_is_no_news_unless_its_robot_says_that_it_has_restarted(atlas):
    runs = atlas.runs
    assert atlas.update("a", part(0, 100)) is runs["a", 1] and atlas.runs is runs
    assert atlas.update("a", part(0, 100), "renamed").generation == 1
    assert atlas.update("a", part(0, 100), restarted=True).key == ("a", 2)
    assert atlas.update("a", part(0, 120)).restarted


def test_finished_runs_stay_beside_the_current_one(atlas):
    for number in 3, 4:
        atlas.put_finished(RunKey("a", number), part(50, 90), UNDATED, restarted=True)
    assert atlas.update("a", part(0, 30)).key == ("a", 5)
    assert sorted(atlas.runs) == [("a", 3), ("a", 4), ("a", 5)]


def test_fifty_is_unknown_and_a_wall_begins_at_fifty_one(atlas):
    run = atlas.update("b", Raster(np.int8([[-1, 0, 49, 50, 51, 100]]), 0.05, Pose()))
    assert run.raster.levels.tolist() == [[-1, 0, 0, -1, 100, 100]]
