"""Witnesses, from literal fits. `l` joins `b` to `a`, and all frames are at the origin."""

import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.atlas import RunKey
from resilient_field_recovery.merging.matches import Matches
from resilient_field_recovery.merging.placement import Givens, place

from support.buildings import ring_fit

A, B, L = (RunKey(name, 1) for name in "abl")
CHAIN = {(A, L): ring_fit(Pose()), (B, L): ring_fit(Pose())}
ALIKE = ring_fit(Pose())._replace(features=20)


def hangs_on(overlaps=None, starts=None):
    matches = Matches(links=CHAIN, overlaps=overlaps or {})
    givens = Givens(A, Pose(), starts or {}, "a", frozenset("a"))
    return place(matches, givens).witnesses.between("a", "b")


@pytest.mark.parametrize(
    ("fit", "word"),
    [
        (ALIKE._replace(against=(0, 99)), set()),
        (ALIKE._replace(features=5), {"l"}),
        (ALIKE._replace(against=(15, 99)), {"l"}),
        (ALIKE._replace(across=1), {"l"}),
        (ring_fit(Pose(3))._replace(features=20), {"l"}),
    ],
    ids=["one adds walls", "only bare walls", "each has its own", "a corridor", "elsewhere"],
)
def test_walls_in_common_place_it_a_second_way(fit, word):
    assert hangs_on({(A, B): fit}) == word


@pytest.mark.parametrize(("metres", "word"), [(4, set()), (5, {"l"})])
def test_so_does_a_start_pose_that_is_not_overruled(metres, word):
    assert hangs_on(starts={A: Pose(), B: Pose(metres)}) == word
