import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.versions import Version, next_version

from support.tiles import PLAN, part

BENT = PLAN.copy()
BENT[:, 40:] = np.roll(PLAN[:, 40:], (9, 6), axis=(0, 1))
LAST = Version(part(0, 100), generation=1)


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
def test_what_a_map_has_become(raster, generation, restarted):
    new = next_version(LAST, Version(raster, generation=2))
    assert (new.generation, new.restarted, new.restarts) == (generation, restarted, restarted)


def test_an_equal_map_is_no_news_unless_its_robot_says_that_it_has_restarted():
    assert next_version(LAST, Version(part(0, 100), generation=2)) is LAST
    assert next_version(LAST, Version(part(0, 100), "renamed", generation=2)).generation == 1
    anew = next_version(LAST, Version(part(0, 100), restarted=True, generation=2))
    grown = next_version(anew, Version(part(0, 120), generation=3))
    assert (anew.restarts, grown.generation, grown.restarted) == (1, 2, True)
