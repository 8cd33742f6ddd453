"""What `view.launch.py` starts."""

from dataclasses import replace

from ...parameters.monitor import MonitorSettings
from ...parameters.team_file import TeamFile
from ...settings import check_each
from .programs import Given, Program, RobotArguments, command, robot_programs, rviz
from .views import view_for


def view_programs(given: Given) -> list[Program]:
    """The RViz that `robot.launch.py` would open with these arguments, without the robot's nodes.

    Given a team and no robot, it shows the whole team if that reports, and else its first robot.
    """
    values = check_each(RobotArguments, given)
    if values.get("team") and "namespace" not in values:
        team = TeamFile(values["team"])
        if any((team.values(RobotArguments, name) | values).get("report") for name in team.names):
            frame = (team.values(MonitorSettings, None) | values).get("frame_id", "")
            clock = ["-p", f"use_sim_time:={str(values.get('use_sim_time', False)).lower()}"]
            first = f"--team={values['team']}"
            monitor = command("monitor", given, MonitorSettings, first=first, ros_arguments=clock)
            viewer = rviz(view_for("team.rviz", frame=frame), ros_arguments=clock)
            return [monitor, replace(viewer, essential=True)]
        given = {**given, "namespace": team.names[0]}
    programs = robot_programs({**given, "rviz": "true"})
    return [replace(one, essential=True) for one in programs if one.package == "rviz2"]
