"""One robot of a team: robot, scan_to_patch and team_map, as its settings ask."""

from launch import LaunchDescription

from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.programs import RobotArguments, robot_programs


def generate_launch_description() -> LaunchDescription:
    return describe(RobotArguments, robot_programs)
