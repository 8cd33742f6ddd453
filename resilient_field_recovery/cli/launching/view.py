"""What `view.launch.py` starts."""

from dataclasses import replace

from ...parameters.monitor import MonitorSettings
from ...parameters.robot import links_of
from ...parameters.team_file import TeamFile
from ...settings import check_each
from .programs import Given, Program, RobotArguments, command, robot_programs, rviz
from .views import view_for


def view_programs(given: Given) -> list[Program]:
    """The RViz that `robot.launch.py` would open with these arguments, without the robot's nodes.

    Given a team and no robot, it shows the team's first watcher, or else the whole team if that
    reports, or else its first robot. A watcher's node is started too.
    """
    values = check_each(RobotArguments, given)
    if values.get("team") and "namespace" not in values:
        team = TeamFile(values["team"])
        reports = (team.values(RobotArguments, name) | values for name in team.names)
        if not team.watchers and any(one.get("report") for one in reports):
            frame = (team.values(MonitorSettings, None) | values).get("frame_id", "")
            clock = ["-p", f"use_sim_time:={str(values.get('use_sim_time', False)).lower()}"]
            first = f"--team={values['team']}"
            monitor = command("monitor", given, MonitorSettings, first=first, ros_arguments=clock)
            viewer = rviz(view_for("team.rviz", frame=frame), ros_arguments=clock)
            return [monitor, replace(viewer, essential=True)]
        given = {**given, "namespace": (team.with_key_here() or team.everyone)[0]}
    *nodes, viewer = robot_programs({**given, "rviz": "true"})
    name, shared = viewer.namespace, values.get("watchers")
    if shared is None:
        shared = TeamFile(values["team"]).watchers if values.get("team") else ()
    return [*(nodes if name in links_of(shared) else ()), replace(viewer, essential=True)]
