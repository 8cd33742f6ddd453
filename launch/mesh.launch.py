"""The paper's 400 robots, their adversaries, the world and the monitor."""

from launch import LaunchDescription

from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.programs import MeshArguments, mesh_programs


def generate_launch_description() -> LaunchDescription:
    return describe(MeshArguments, mesh_programs)
