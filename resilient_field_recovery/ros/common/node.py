"""What all of this package's nodes have in common: parameters, warnings and `save_map`."""

import difflib
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar
from weakref import WeakSet

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.time_source import CLOCK_TOPIC
from rclpy.validate_topic_name import validate_topic_name
from std_srvs.srv import Trigger

from ...errors import InputError, brief, suggest
from ...files import user_path
from ...grid.cells import Grid, to_values
from ...grid.mapfile import Map, free_map_path, save_map
from ...grid.resample import Raster
from ...parameters.explore import ExploreSettings
from ...parameters.monitor import MonitorSettings
from ...parameters.robot import RobotSettings
from ...parameters.scan_to_patch import ScanSettings
from ...parameters.team_file import TeamFile
from ...parameters.team_map import TeamMapSettings
from ...settings import build, declared
from .chores import Chores
from .messages import take_waiting
from .reloading import TeamMembers

_Settings = TypeVar("_Settings")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_OTHER_NODES = {
    *(name for cls in (RobotSettings, ScanSettings, MonitorSettings) for name in declared(cls)),
    *declared(TeamMapSettings),
    *declared(ExploreSettings),
    *("attack", "seed"),  # the adversary's
}
_THROTTLE = 10.0  # seconds between warnings on one subject

# Seconds after which a new node has found the others on its host. Fast DDS announces them every
# 3 s, and the slowest of 40 starts on a crowded machine took 3.3 s.
DISCOVERY = 4.0
GRACE = 5.0  # seconds for which a topic may lag the others: slam_toolbox's interval between maps


@dataclass(frozen=True)
class Options:
    """Where a node goes, and the values of its settings unless ROS parameters say otherwise."""

    namespace: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    team: TeamFile | None = None
    remaps: Mapping[str, str] = field(default_factory=dict)
    # For one of hundreds: no parameter services, parameter events or rosout. DDS compares
    # every publisher with every subscription, at the start and again at the end.
    lean: bool = False


class PackageNode(Node):  # type: ignore[misc]
    def __init__(self, name: str, options: Options) -> None:
        rules = [word for pair in options.remaps.items() for word in ("-r", ":=".join(pair))]
        quiet = [Parameter("start_type_description_service", value=False)]
        self.options = options
        self._polled: WeakSet[Any] = WeakSet()
        self._ticks: Any = None
        super().__init__(
            name,
            namespace=options.namespace,
            cli_args=["--ros-args", *rules],
            enable_rosout=not options.lean,
            start_parameter_services=not options.lean,
            parameter_overrides=quiet if options.lean else [],
            automatically_declare_parameters_from_overrides=not options.lean,
        )
        self.robot: str = self.get_namespace().strip("/") or "robot"
        self._warned: dict[str, float] = {}
        self._born = time.monotonic()
        self._given: set[str] = set()
        self.chores = Chores(self.every)

    def create_publisher(self, kind: type, topic: str, *more: Any, **named: Any) -> Any:
        """rclpy gives every node a publisher of parameter events, and has no switch for it."""
        if self.options.lean and topic == "/parameter_events":
            return SimpleNamespace(publish=lambda _: None)
        return super().create_publisher(kind, topic, *more, **named)

    def create_subscription(self, kind: type, topic: str, *more: Any, **named: Any) -> Any:
        """With `use_sim_time`, rclpy would wake the executor at each of a simulator's steps."""
        subscription = super().create_subscription(kind, topic, *more, **named)
        if topic == CLOCK_TOPIC:
            self._ticks = subscription
            self.poll_only(subscription)
        return subscription

    def get_clock(self) -> Any:
        """Simulated time moves on only when this is called."""
        if self._ticks and self._ticks in super().subscriptions:
            take_waiting(self._ticks, self._ticks.callback, 1)
        return super().get_clock()

    def declare_parameters(self, namespace: str, parameters: Any, *more: Any, **named: Any) -> Any:
        """ROS reads `[]` as a parameter with no value, which rclpy cannot declare."""
        listed = [(p[0], [], *p[2:]) if p[1:2] == (None,) else p for p in parameters]
        return super().declare_parameters(namespace, listed, *more, **named)

    def poll_only(self, subscription: Any) -> None:
        """Keep a subscription from the executor, whose turn costs more than most messages do."""
        self._polled.update([subscription, *subscription.event_handlers])

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor is to serve."""
        return (one for one in super().subscriptions if one not in self._polled)

    @property
    def waitables(self) -> Iterator[Any]:
        """The same. Fast DDS ends a wait for a subscription's events while it has unread data, so
        the executor would go round without a pause."""
        return (one for one in super().waitables if one not in self._polled)

    @property
    def discovered(self) -> bool:
        """Whether DDS has had time to find the nodes that were there before this one."""
        return time.monotonic() - self._born >= DISCOVERY

    def topic_name(self, topic: str, setting: str) -> str:
        """The full name, after remapping, of a topic that a setting gives."""
        try:
            validate_topic_name(topic)
            return str(self.resolve_topic_name(topic))
        except (InvalidTopicNameException, RuntimeError, ValueError, TypeError):
            raise InputError(
                f"{setting} must be a ROS topic's name, such as recovered_map, not {brief(topic)}"
            ) from None

    def gather(
        self, cls: type[_Settings], *, per_robot: bool = True, changeable: str = ""
    ) -> _Settings:
        """Gather the node's settings, check them, and show them as ROS parameters. All but the
        `changeable` one are read-only."""
        options, fields = self.options, declared(cls)
        if options.lean:
            return cls(**options.values)
        given = options.team.values(cls, self.robot if per_robot else None) if options.team else {}
        given |= options.values
        for name, parameter in self.get_parameters_by_prefix("").items():
            if name in fields:
                given[name] = parameter.value
                self.undeclare_parameter(name)
            elif not name.startswith(_ROS_OWN):
                self._stray(name, list(fields))
        settings = build(cls, {k: v for k, v in given.items() if v is not None}, "parameter")
        self._given = {name for name, value in given.items() if value}
        for name, declaration in fields.items():
            value = getattr(settings, name)
            descriptor = ParameterDescriptor(
                description=declaration.metadata["meaning"],
                read_only=name != changeable,
                dynamic_typing=True,
            )
            value = list(value) if isinstance(value, tuple) else value
            self.declare_parameter(name, value, descriptor, ignore_override=True)
        return settings

    def follow_the_team(self, settings: Any, listen_to: Callable[[list[str]], object]) -> None:
        """If the team file names the neighbours, call `listen_to` with all of them whenever it
        changes."""
        team, kind = self.options.team, type(settings)
        if team and team.values(kind, self.robot).get("neighbours") == settings.neighbours:
            members = TeamMembers(team, settings, self.robot)
            self.chores.add(1.0, lambda: members.poll(self) and listen_to(members.names))

    def _stray(self, name: str, known: list[str]) -> None:
        """A `/**` file may hold other nodes' parameters, so only a near miss is an error."""
        if name not in _OTHER_NODES:
            if difflib.get_close_matches(name.lower(), known, cutoff=0.8):
                raise InputError(f"unknown parameter '{name}'; {suggest(name, known)}")
            self.get_logger().warning(f"ignoring the unknown parameter '{name}'")

    def every(self, seconds: float, callback: Callable[[], object]) -> Any:
        """A timer on the steady clock: simulated time may stop, and wall time may jump."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, but not more than once in ten seconds on one subject."""
        now = time.monotonic()
        if now - self._warned.get(subject, -_THROTTLE) >= _THROTTLE:
            self._warned = {s: t for s, t in self._warned.items() if now - t < _THROTTLE}
            if len(self._warned) < 64:
                self._warned[subject] = now
                self.get_logger().warning(text)

    def offer_save(self, file: str, resolution: float, levels: Callable[[], Grid]) -> None:
        """Serve `save_map` for a grid on the team's lattice."""
        self.offer_raster_save(file, lambda: Raster.of(levels(), resolution))

    def offer_raster_save(self, file: str, raster: Callable[[], Raster | None]) -> None:
        def write(path: Path) -> None:
            if (made := raster()) is None or not made.levels.size:
                raise InputError("there is no map to save yet")
            save_map(path, Map(to_values(made.levels), made.resolution, made.origin))

        self.serve_save(lambda: file, write)

    def serve_save(
        self, file: Callable[[], str], write: Callable[[Path], None], keep: Path | None = None
    ) -> None:
        """Serve `save_map`, which has `write` write to `file`, and answers with the path.

        It replaces nothing but a map. Unless `map_file` is set, it then takes another name, as it
        does for the map `keep`.
        """

        def save(_: Any, response: Any) -> Any:
            try:
                path = user_path(file()).absolute()
                write(path := path if "map_file" in self._given else free_map_path(path, keep))
                response.success, response.message = True, str(path)
            except InputError as error:
                response.success, response.message = False, str(error)
            return response

        self.create_service(Trigger, "save_map", save)
