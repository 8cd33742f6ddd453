"""From the plain functions of `launching` to a launch description."""

import difflib
from collections.abc import Callable
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.ros_adapters import ROSAdapter

from ...errors import InputError, suggest
from ...settings import declared, explain
from .programs import Given, Program

_BAD_INPUT = 2  # the exit status
_PAUSE = 2.0  # seconds before a failed node is started again


def describe(arguments: type, programs: Callable[[Given], list[Any]]) -> LaunchDescription:
    """One launch argument for each setting. `programs` returns `Program`s, or launch actions."""
    fields = declared(arguments)

    def start(context: Any) -> list[Any]:
        everything = context.launch_configurations
        for name in everything:  # a launch file that includes this one may have names of its own
            if name not in fields and difflib.get_close_matches(name, fields, cutoff=0.85):
                raise InputError(f"unknown launch argument '{name}'; {suggest(name, fields)}")
        given = {name: everything[name] for name in fields if everything[name] != ""}
        return [_node(item) if isinstance(item, Program) else item for item in programs(given)]

    declarations = [
        DeclareLaunchArgument(name, default_value="", description=explain(field))
        for name, field in fields.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def included(file: object, arguments: Given) -> GroupAction:
    """Another launch file. A group keeps its arguments, such as a prefix, to itself."""
    source = PythonLaunchDescriptionSource(str(file))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def share_ros_adapter(context: Any) -> None:
    """Make launch_ros's own node ahead of it, to be shut down only once.

    launch_ros does so on every Shutdown event, and fails on the second that Gazebo's end brings.
    """
    if not hasattr(context.locals, "ros_adapter"):
        context.extend_globals({"ros_adapter": (adapter := ROSAdapter())})
        once = OnShutdown(on_shutdown=lambda *_: adapter.shutdown(), handle_once=True)
        context.register_event_handler(once)


def _node(program: Program) -> Node:
    def on_exit(event: Any, context: Any) -> Any:
        again = program.respawn and event.returncode not in (0, _BAD_INPUT)
        if program.essential and not (again or context.is_shutdown):
            if event.returncode:  # raised, since that is what makes `ros2 launch` exit non-zero
                raise InputError(f"{program.label} failed; its message is above")
            return Shutdown(reason=f"{program.label} has ended")
        return None

    return Node(
        package=program.package,
        executable=program.executable,
        arguments=program.arguments,
        exec_name=program.label,
        namespace=program.namespace,
        remappings=program.remappings,
        ros_arguments=program.ros_arguments or None,
        prefix=program.prefix,
        output="screen",
        sigterm_timeout="30",  # hundreds of nodes take a while to leave
        on_exit=on_exit,
        respawn=program.respawn,
        respawn_delay=_PAUSE,
    )
