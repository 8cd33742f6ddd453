"""The commands that run one node each."""

import importlib
import os
from functools import partial

from ..errors import InputError
from ..files import shipped
from ..ros.parameters import NODES
from ..ros.team_file import TeamFile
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


def _use_radio_profile() -> None:
    """Give Fast DDS the shipped profile, unless the user has their own or stays on this host."""
    names = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
    files = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    if not (local or any(name in os.environ for name in names) or any(map(os.path.exists, files))):
        os.environ.update(dict.fromkeys(names, str(shipped("fastdds_radio.xml"))))


def _run(command: str, node: str, parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.epilog = "Each flag is also a ROS parameter: --ros-args -p name:=value, which wins."
    parser.add_argument("--team", metavar="FILE", help="a team file to take settings from")
    parser.add_settings(NODES[command])
    arguments = parser.read(words)
    team = TeamFile(arguments.team) if arguments.team else None
    require_ros()
    _use_radio_profile()
    from ..ros.node import Options
    from ..ros.runtime import Process

    make = getattr(importlib.import_module(f"..ros.{command}", __package__), node)
    namespace = "monitor" if command == "monitor" else ""
    with Process(ros_args) as process:
        process.add(make(Options(namespace, given(arguments, NODES[command]), team)))
        process.spin()
    return 0


robot = partial(_run, "robot", "RobotNode")
scan_to_patch = partial(_run, "scan_to_patch", "ScanToPatchNode")
monitor = partial(_run, "monitor", "MonitorNode")
adversary = partial(_run, "adversary", "AdversaryNode")
