"""slam_toolbox in a robot's namespace, with its tf there too, which its own launch cannot do."""

from dataclasses import dataclass

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetRemap

from resilient_field_recovery.cli.launching.description import describe
from resilient_field_recovery.cli.launching.programs import Given
from resilient_field_recovery.errors import InputError
from resilient_field_recovery.files import shipped, user_path
from resilient_field_recovery.settings import build, check_each, setting
from resilient_field_recovery.wire.fields import robot_name


@dataclass(frozen=True, kw_only=True)
class SlamArguments:
    namespace: str = setting("robot_0", "the robot's name")
    params_file: str = setting(
        "slam_toolbox_team_map.yaml", "slam_toolbox's parameters: your file, or a shipped one"
    )
    use_sim_time: bool = setting(False, "take the time from /clock")


def slam(given: Given) -> list[Action]:
    chosen = build(SlamArguments, check_each(SlamArguments, given))
    file = user_path(chosen.params_file).absolute()
    arguments = {
        "slam_params_file": str(file if file.is_file() else shipped(chosen.params_file)),
        "use_sim_time": str(chosen.use_sim_time).lower(),  # true, if left to slam_toolbox
    }
    try:
        theirs = get_package_share_path("slam_toolbox") / "launch" / "online_async_launch.py"
    except PackageNotFoundError:
        raise InputError("slam_toolbox is missing; install ros-$ROS_DISTRO-slam-toolbox") from None
    actions = [
        PushRosNamespace(robot_name(chosen.namespace)),
        SetRemap("/tf", "tf"),
        SetRemap("/tf_static", "tf_static"),
        IncludeLaunchDescription(str(theirs), launch_arguments=arguments.items()),
    ]
    return [GroupAction(actions)]


def generate_launch_description() -> LaunchDescription:
    return describe(SlamArguments, slam)
