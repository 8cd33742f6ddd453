"""The commands that run one node each."""

import importlib
import re
import traceback
from functools import partial

from ..errors import InputError
from ..parameters.explore import ExploreSettings
from ..parameters.map_merge import MapMergeSettings
from ..parameters.monitor import MonitorSettings
from ..parameters.robot import RobotSettings
from ..parameters.scan_to_patch import ScanSettings
from ..parameters.team_file import TeamFile, Wiring, as_launched
from ..parameters.team_map import TeamMapSettings
from ..ros.common.network import see_all_topics
from ..ros.common.radio_profile import Notice, fast_dds_version, use_radio_profile
from .parser import Parser, given


def require_ros() -> None:
    try:
        for module in ("rclpy", "nav_msgs", "sensor_msgs", "diagnostic_msgs", "std_srvs"):
            importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 ({error}); source a ROS 2 installation, or on Linux x86_64 install "
            "this package with its [ros] extra; 'field-recovery simulate' needs neither"
        ) from None


def prepare_ros() -> Notice | None:
    """Before a node that talks to other hosts starts. Returns what it should log."""
    require_ros()
    see_all_topics()
    return use_radio_profile(fast_dds_version())


def run_node(
    node: str, settings: type, parser: Parser, words: list[str], ros_args: list[str]
) -> int:
    """Run one node. It is named as `module:Class`, since importing it needs ROS."""
    parser.epilog = "Each flag is also a ROS parameter: --ros-args -p name:=value, which wins."
    parser.add_argument("--team", metavar="FILE", help="a team file to take settings from")
    parser.add_settings(settings)
    arguments = parser.read(words)
    team = TeamFile(arguments.team) if arguments.team else None
    notice = prepare_ros()
    from ..ros.common.node import Options
    from ..ros.common.runtime import Process

    ros_args = ros_args + _wiring(team, parser.command, ros_args) if team else ros_args
    module, _, name = node.partition(":")
    make = getattr(importlib.import_module(f"..{module}", __package__), name)
    namespace = "monitor" if settings is MonitorSettings else ""
    with Process(ros_args) as process:
        log = process.add(make(Options(namespace, given(arguments, settings), team))).get_logger()
        if notice:
            (log.warning if notice.urgent else log.info)(notice.text)
        try:
            process.spin()
        except InputError:
            raise
        except Exception:
            log.fatal(f"the node has failed:\n{traceback.format_exc()}")
            return 1
    return 0


def _wiring(team: TeamFile, command: str, ros_args: list[str]) -> list[str]:
    """The team file's topics for this node, as ROS arguments. They go after the user's own, since
    of two rules for one topic, ROS takes the first."""
    namespaces = (re.fullmatch(rf"(?:{command}:)?__ns:=(.*)", word) for word in ros_args)
    name = next((found[1].strip("/") for found in namespaces if found), "") or "robot"
    if name not in team.everyone:  # which the node will report, unless it is a monitor
        return []
    rules = Wiring(**as_launched(team.values(Wiring, name), name)).remappings(command)
    return ["--ros-args", *(word for rule in rules for word in ("-r", ":=".join(rule)))]


team_map = partial(run_node, "ros.team_map.node:TeamMapNode", TeamMapSettings)
explore = partial(run_node, "ros.explore.node:ExploreNode", ExploreSettings)
map_merge = partial(run_node, "ros.map_merge:MapMergeNode", MapMergeSettings)
robot = partial(run_node, "ros.robot.node:RobotNode", RobotSettings)
scan_to_patch = partial(run_node, "ros.scan_to_patch.node:ScanToPatchNode", ScanSettings)
monitor = partial(run_node, "ros.monitor:MonitorNode", MonitorSettings)


def simulated_robot(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    from ..lab.ros.parameters import SimulatedSettings

    return run_node("lab.ros.simulated:SimulatedNode", SimulatedSettings, parser, words, ros_args)


def adversary(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    from ..lab.ros.parameters import AdversarySettings

    return run_node("lab.ros.adversary:AdversaryNode", AdversarySettings, parser, words, ros_args)
