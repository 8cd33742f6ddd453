"""A team that drives about in Gazebo Harmonic, with lidars, adversaries and the monitor."""

from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from resilient_field_recovery.cli.gazebo import GazeboArguments, gazebo_programs
from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.programs import Given


def _actions(given: Given) -> list[object]:
    gazebo, programs = gazebo_programs(given)
    source = PythonLaunchDescriptionSource(gazebo.file)
    include = IncludeLaunchDescription(source, launch_arguments=gazebo.arguments.items())
    return [GroupAction([include]), *programs]  # the group keeps the prefix to Gazebo


def generate_launch_description() -> LaunchDescription:
    return describe(GazeboArguments, _actions)
