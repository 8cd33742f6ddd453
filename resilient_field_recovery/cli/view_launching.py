"""What `view.launch.py` starts."""

from dataclasses import replace

from .launching import Given, Program, robot_programs


def view_programs(given: Given) -> list[Program]:
    """The RViz that `robot.launch.py` would open with these arguments, without the nodes."""
    programs = robot_programs({**given, "rviz": "true"})
    return [replace(one, essential=True) for one in programs if one.package == "rviz2"]
