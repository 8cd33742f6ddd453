"""Two groups, a b and x y, that the link b x joins. All frames are at the origin."""

import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.merging.placement import Findings, Terms, place
from resilient_field_recovery.merging.twins import twinned

from support.buildings import ring_fit


def blamed(clashing, metres=20, more="", at=0):
    links = {tuple(pair): ring_fit(Pose()) for pair in f"ab xy {more}".split()}
    links["b", "x"] = ring_fit(Pose())._replace(detail=12)
    clash = ring_fit(Pose(at))._replace(against=(metres, metres), detail=5)
    found = Findings({}, frozenset(), links, dict.fromkeys(map(tuple, clashing.split()), clash), {})
    return twinned(found, place(found, Terms("a", Pose(), {})))


def test_the_weakest_link_between_two_groups_that_contradict_each_other_is_blamed():
    assert blamed("ax by") == [("b", "x")]


@pytest.mark.parametrize(
    "case",
    [
        {"clashing": "ay by"},
        {"clashing": "ax by", "metres": 14},
        {"clashing": "ax by", "at": 6},
        {"clashing": "ay bz", "more": "yz"},
    ],
    ids=["one false map", "less than the 30 m matched", "as they lay before", "z is y's word"],
)
def test_no_link_is_blamed_for(case):
    assert not blamed(**case)
