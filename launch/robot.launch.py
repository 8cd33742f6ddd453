"""One robot of a team: robot, scan_to_patch, team_map, explore and Nav2, as its settings ask."""

from pathlib import Path

from launch import LaunchDescription

from resilient_field_recovery.cli.launching.description import describe, included
from resilient_field_recovery.cli.launching.programs import (
    Given,
    RobotArguments,
    navigation_arguments,
    robot_programs,
)


def _actions(given: Given) -> list[object]:
    programs, nav2 = robot_programs(given), navigation_arguments(given)
    file = Path(__file__).with_name("navigation.launch.py")
    return [included(file, nav2), *programs] if nav2 else [*programs]


def generate_launch_description() -> LaunchDescription:
    return describe(RobotArguments, _actions)
