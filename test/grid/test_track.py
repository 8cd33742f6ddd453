import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.track import Fix, Track


def track(speed=1.0):
    """Fixes stamped 10 and 11, which arrived at 0 and 1."""
    result = Track()
    for second in (0, 1):
        result.add(Fix(10.0 + second, Pose(speed * second), second))
    return result


def xs(path):
    return path and [pytest.approx(pose.x) for pose in path]


def test_a_scan_waits_for_a_pose_as_new_as_its_last_beam():
    assert xs(track().path([10.5, 11.0], 1, late=False)) == [0.5, 1.0]
    assert track().path([10.9, 11.1], 1, late=False) is None
    assert xs(track().path([10.9, 11.1], 1, late=True)) == [0.9, 1.1]


def test_a_moving_robot_whose_poses_have_stopped_has_no_place():
    assert track().path([13.0], 3, late=True) is None
    assert xs(track(0.0).path([13.0], 3, late=True)) == [0.0]
    assert track(0.0).path([20.0], 10, late=True) is None


def test_a_sweep_on_another_clock_ends_at_the_newest_fix():
    assert xs(track().path([500.0, 500.1], 1.05, late=True)) == [0.9, 1.0]


def test_a_scan_with_no_stamp_takes_the_newest_fix():
    assert xs(track().path([0.0], 1, late=False)) == [1.0]


def test_a_scan_does_not_wait_for_odometry_that_has_no_stamps():
    unstamped = Track()
    unstamped.add(Fix(0.0, Pose(7.0)))
    assert xs(unstamped.path([10.0, 10.1], 0, late=False)) == [7.0]


def test_a_clock_that_is_set_back_drops_the_fixes_ahead_of_it():
    rewound = track()
    rewound.add(Fix(10.0, Pose(7.0), 2))
    assert xs(rewound.path([10.0], 2, late=False)) == [7.0]
