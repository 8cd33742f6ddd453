"""Nav2 in a robot's namespace on its team_map, with the user's own parameter file."""

from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import Node, PushRosNamespace, SetRemap
from launch_ros.parameter_descriptions import ParameterFile

from resilient_field_recovery.cli.launching.description import describe, included
from resilient_field_recovery.cli.launching.navigation import (
    STOCK,
    NavigationArguments,
    nav2_parameters,
)
from resilient_field_recovery.cli.launching.parameter_files import read_parameters
from resilient_field_recovery.cli.launching.programs import Given
from resilient_field_recovery.cli.launching.views import temporary_yaml
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.settings import build
from resilient_field_recovery.wire.fields import robot_name

_CONTAINER = "team_nav2_container"  # not the name of nav2_bringup's, which may run beside it


def navigation(given: Given) -> list[Action]:
    chosen = build(NavigationArguments, given)
    try:
        theirs = get_package_share_path("nav2_bringup")
    except PackageNotFoundError:
        raise InputError("Nav2 is missing; install ros-$ROS_DISTRO-nav2-bringup") from None
    name, file = robot_name(chosen.namespace), nav2_parameters(chosen, theirs / STOCK)
    arguments = {
        "namespace": name,
        "params_file": str(file),
        "use_sim_time": str(chosen.use_sim_time).lower(),
        "use_composition": str(chosen.use_composition),
        "container_name": _CONTAINER,
    }
    # Nav2 moves tf into the namespace. Of two rules for one topic, ROS takes the first.
    shared = [] if chosen.namespaced_tf else ["/tf", "/tf_static"]
    actions = [
        PushRosNamespace(name),
        *(SetRemap(topic, topic) for topic in shared),
        *([_container(name, file)] if chosen.use_composition else []),
        included(theirs / "launch" / "navigation_launch.py", arguments),
    ]
    return [GroupAction(actions)]


def _container(name: str, file: Path) -> Node:
    """The costmaps are not loaded as components, so they take the process's parameters and tf."""
    in_namespace = temporary_yaml(file.name, {name: read_parameters(file)})
    return Node(
        package="rclcpp_components",
        executable="component_container_isolated",
        name=_CONTAINER,
        parameters=[ParameterFile(in_namespace, allow_substs=True)],
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
        output="screen",
    )


def generate_launch_description() -> LaunchDescription:
    return describe(NavigationArguments, navigation)
