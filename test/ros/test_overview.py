"""The names, legend and warnings that RViz shows around a merged map."""

import itertools

import numpy as np
import pytest
from visualization_msgs.msg import Marker, MarkerArray

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.merging.merged import Door, Merged
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.common.overview import Overview

FLOOR = Raster(np.zeros((100, 200), np.int8), 0.1, Pose(-5.0, -5.0))


def merged(raster, poses, **faults):
    empty = {name: {} for name in Merged._fields} | {"raster": raster, "poses": poses}
    empty["changes"] = []
    empty["used"] = [name for name in poses if name != faults.get("distrusted")]
    return Merged(**empty | {kind: {name: "why"} for kind, name in faults.items()})


@pytest.fixture
def overview(lab):
    return Overview(lab.add(PackageNode("shows", Options("a"))), "markers", "a/view")


def markers(lab):
    return lab.more(lab.watch("/a/markers", MarkerArray), 1).markers


def test_it_says_whose_maps_are_in_and_why_the_others_are_not(lab, overview):
    poses = {"a": Pose(), "/b": Pose(3, 1), "liar": Pose(8, 0), "far": Pose(1e300, 0)}
    faults = {"unplaced": "lost", "distrusted": "liar", "disputed": "/b", "unconfirmed": "far"}
    overview.show("map", merged(FLOOR, poses, **faults))
    shown = markers(lab)
    assert [one.text for one in shown if one.ns == "legend" and one.text][:5] == [
        "The map of b, a, far",
        "Left out, since the others contradict it: liar",
        "Left out, since it is not placed: lost",
        "Its start pose is not confirmed: far",
        "At odds with another map: b",
    ]
    (dots,) = (one.points for one in shown if one.ns == "robots")
    assert {(dot.x, dot.y) for dot in dots} == {(0, 0), (3, 1), (8, 0)}
    assert len({(one.ns, one.id) for one in shown}) == len(shown)  # or RViz shows an error


def test_places_are_marked_with_names_that_rviz_can_draw(lab, overview):
    named = {"küche": Pose(1, 1), "厨房": Pose(5, 1), "\u0301": Pose(9, 1), "x" * 60: Pose(9, 3)}
    overview.show("map", merged(FLOOR, {"a": Pose()}), named=named)
    shown = [one for one in markers(lab) if one.ns == "places"]
    assert {one.text for one in shown} == {"", "kuche", "??", "?", "x" * 19 + "~"}
    assert [(dot.x, dot.y) for dot in shown[0].points] == [at[:2] for at in named.values()]


def test_a_door_that_some_maps_have_shut_is_ringed(lab, overview):
    door = Door(2.0, 1.0, 0.9, "b", ["a"], True)
    overview.show("map", merged(FLOOR, {"a": Pose()})._replace(doors=[door]))
    shown = markers(lab)
    (ring,) = (one.points for one in shown if one.ns == "doors")
    assert np.mean([(point.x, point.y) for point in ring], axis=0) == pytest.approx((2, 1))
    assert "door, shut for some" in [one.text for one in shown]


def test_robots_that_start_side_by_side_have_names_that_can_be_read(lab, overview):
    overview.show("map", merged(FLOOR, {f"robot_{n}": Pose(0.4 * n, 0) for n in range(5)}))
    plates = [one for one in markers(lab) if one.type == Marker.CUBE and one.ns == "names"]
    assert len(plates) == 5
    for one, other in itertools.combinations(plates, 2):
        here, there = one.pose.position, other.pose.position
        assert abs(here.x - there.x) >= one.scale.x or abs(here.y - there.y) >= one.scale.y


def test_an_unknown_border_is_not_kept_in_view(lab, overview):
    cells = np.pad(FLOOR.levels, 900, constant_values=-1)
    overview.show("map", merged(Raster(cells, 0.1, Pose(-95.0, -95.0)), {"a": Pose()}))
    assert all(5 < one.pose.position.y < 9 for one in markers(lab) if one.text == "wall")
    assert "wall" in [one.text for one in markers(lab)]


def test_it_says_what_it_waits_for_and_again_for_a_viewer_that_missed_it(lab, overview):
    overview.wait("map", "Waiting for a map")
    assert lab.more(lab.watch("/a/markers", MarkerArray), 2).markers[-1].text == "Waiting for a map"
