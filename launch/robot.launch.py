"""One robot of a team: its SLAM, our nodes and Nav2, as its settings ask."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from resilient_field_recovery.cli.launching.description import describe, included, share_ros_adapter
from resilient_field_recovery.cli.launching.parameter_files import located
from resilient_field_recovery.cli.launching.programs import (
    Given,
    RobotArguments,
    navigation_arguments,
    robot_programs,
    slam_arguments,
)
from resilient_field_recovery.cli.launching.slam import SlamArguments, slam_parameters
from resilient_field_recovery.settings import build


def _actions(given: Given) -> list[object]:
    programs, slam = robot_programs(given), slam_arguments(given)
    if slam:  # checked now, since an error after Nav2 has started would leave that running
        located("package://slam_toolbox")
        slam_parameters(build(SlamArguments, {key: text for key, text in slam.items() if text}))
    wanted = {"navigation.launch.py": navigation_arguments(given), "slam.launch.py": slam}
    others = [included(Path(__file__).with_name(file), of) for file, of in wanted.items() if of]
    first = [OpaqueFunction(function=share_ros_adapter)] if slam else []
    return [*first, *others, *programs]


def generate_launch_description() -> LaunchDescription:
    return describe(RobotArguments, _actions)
