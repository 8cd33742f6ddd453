"""Witnesses, from literal fits. `l` joins `b` to `a`, and all frames are at the origin."""

import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.placement import Findings, Terms, place

from support.buildings import ring_fit

CHAIN = {("a", "l"): ring_fit(Pose()), ("b", "l"): ring_fit(Pose())}


def on_the_word_of(overlaps=None, starts=None):
    found = Findings({}, frozenset(), CHAIN, overlaps or {}, {})
    terms = Terms("a", Pose(), starts or {}, "a", frozenset("a"))
    return place(found, terms).witnesses.between("a", "b")


@pytest.mark.parametrize(
    ("fit", "word"),
    [
        (ring_fit(Pose())._replace(against=(0, 99)), set()),
        (ring_fit(Pose())._replace(detail=10), {"l"}),
        (ring_fit(Pose())._replace(across=1), {"l"}),
        (ring_fit(Pose(3)), {"l"}),
    ],
    ids=["much in common, whatever differs", "as much as by chance", "a corridor", "elsewhere"],
)
def test_walls_in_common_are_a_second_word(fit, word):
    assert on_the_word_of({("a", "b"): fit}) == word


@pytest.mark.parametrize(("metres", "word"), [(4, set()), (5, {"l"})])
def test_so_is_a_start_pose_that_is_not_overruled(metres, word):
    assert on_the_word_of(starts={"a": Pose(), "b": Pose(metres)}) == word
