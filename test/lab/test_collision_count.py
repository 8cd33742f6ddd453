"""The measure by which the Gazebo tests count collisions, against distances worked by hand."""

import math

import numpy as np
import pytest

from resilient_field_recovery.grid.mapfile import Map
from resilient_field_recovery.grid.pose import Pose

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from support.gazebo_drive import robot_gaps, touches, wall_gaps


def test_the_body_or_a_tyre_is_nearest_to_a_wall():
    values = np.zeros((20, 20))
    values[:, 15] = 255  # a wall from x = 11.5 to 11.6
    poses = Pose(11, 1), Pose(11, 1, math.pi / 2), Pose(11.3, 1, math.pi / 2)
    assert wall_gaps(Map(values, 0.1, (10, 0, 0)), poses) == pytest.approx([0.34, 0.27, -0.03])


def test_two_robots_touch_sooner_side_by_side_than_head_on():
    assert robot_gaps([Pose()] * 2, [Pose(0.4), Pose(0, 0.5)]) == pytest.approx([0.08, 0.04])


def test_a_robot_that_stays_against_a_wall_has_collided_once():
    assert touches([[0.1, 0, 0, 0.1, 0.001, 0.2], [0.3, 0.3]]) == 2
