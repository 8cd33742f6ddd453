"""The node that merges all robots' maps on one host."""

from launch import LaunchDescription

from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.map_merge import MapMergeArguments, map_merge_programs


def generate_launch_description() -> LaunchDescription:
    return describe(MapMergeArguments, map_merge_programs)
