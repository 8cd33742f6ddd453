"""Nav2 in a robot's namespace on its team_map, with the user's own parameter file."""

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushRosNamespace, SetRemap

from resilient_field_recovery.cli.launching.description import describe, included
from resilient_field_recovery.cli.launching.navigation import NavigationArguments, nav2_parameters
from resilient_field_recovery.cli.launching.programs import Given
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.settings import build
from resilient_field_recovery.wire.fields import robot_name


def navigation(given: Given) -> list[Action]:
    chosen = build(NavigationArguments, given)
    try:
        theirs = get_package_share_path("nav2_bringup")
    except PackageNotFoundError:
        raise InputError("Nav2 is missing; install ros-$ROS_DISTRO-nav2-bringup") from None
    arguments = {
        "namespace": (name := robot_name(chosen.namespace)),
        "params_file": str(nav2_parameters(chosen, theirs / "params" / "nav2_params.yaml")),
        "use_sim_time": str(chosen.use_sim_time).lower(),
        "use_composition": "False",
    }
    # Nav2 moves tf into the namespace. Of two rules for one topic, ROS takes the first.
    shared = [] if chosen.namespaced_tf else ["/tf", "/tf_static"]
    actions = [
        PushRosNamespace(name),
        *(SetRemap(topic, topic) for topic in shared),
        included(theirs / "launch" / "navigation_launch.py", arguments),
    ]
    return [GroupAction(actions)]


def generate_launch_description() -> LaunchDescription:
    return describe(NavigationArguments, navigation)
