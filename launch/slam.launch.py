"""slam_toolbox in a robot's namespace, with a tf or frames of its own, unlike its own launch."""

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushRosNamespace, SetRemap

from resilient_field_recovery.cli.launching.description import describe, included
from resilient_field_recovery.cli.launching.programs import Given
from resilient_field_recovery.cli.launching.slam import SlamArguments, slam_parameters
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.settings import build
from resilient_field_recovery.wire.fields import robot_name


def slam(given: Given) -> list[Action]:
    chosen = build(SlamArguments, given)
    arguments = {
        "slam_params_file": str(slam_parameters(chosen)),
        "use_sim_time": str(chosen.use_sim_time).lower(),  # true, if left to slam_toolbox
    }
    try:
        theirs = get_package_share_path("slam_toolbox") / "launch" / "online_async_launch.py"
    except PackageNotFoundError:
        raise InputError("slam_toolbox is missing; install ros-$ROS_DISTRO-slam-toolbox") from None
    actions = [
        PushRosNamespace(robot_name(chosen.namespace)),
        *(SetRemap(f"/{topic}", topic) for topic in ("tf", "tf_static") if chosen.namespaced_tf),
        included(theirs, arguments),
    ]
    return [GroupAction(actions)]


def generate_launch_description() -> LaunchDescription:
    return describe(SlamArguments, slam)
