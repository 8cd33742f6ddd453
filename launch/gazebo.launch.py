"""A team that drives about in Gazebo Harmonic, with lidars and a liar, with or without SLAM."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from resilient_field_recovery.cli.gazebo import (
    GazeboArguments,
    gazebo_programs,
    nav2_includes,
    slam_includes,
)
from resilient_field_recovery.cli.launching.description import describe, included, share_ros_adapter
from resilient_field_recovery.cli.launching.programs import Given


def _actions(given: Given) -> list[object]:
    gazebo, programs = gazebo_programs(given)
    slam = slam_includes(given, Path(__file__).with_name("slam.launch.py"))
    nav2 = nav2_includes(given, Path(__file__).with_name("navigation.launch.py"))
    first = [OpaqueFunction(function=share_ros_adapter)] if slam else []
    return [*first, *(included(*one) for one in (gazebo, *slam, *nav2)), *programs]


def generate_launch_description() -> LaunchDescription:
    return describe(GazeboArguments, _actions)
