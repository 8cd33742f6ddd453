"""RViz, on any host, for a team that is running or for one of its robots."""

from launch import LaunchDescription

from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.programs import RobotArguments
from resilient_field_recovery.cli.launching.view import view_programs


def generate_launch_description() -> LaunchDescription:
    return describe(RobotArguments, view_programs)
