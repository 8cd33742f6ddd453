"""What a robot publishes for people and for Nav2: its map, support, diagnostics and report."""

from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import UInt8MultiArray

from ...errors import InputError
from ...estimators.agent import Agent
from ...grid.cells import NOTHING, Grid, trinary
from ...grid.footprint import with_footprint
from ...parameters.robot import RobotSettings
from ...peers.links.link import Link
from ...wire.packet import encode
from ..common.camera import Camera
from ..common.diagnostics import Diagnostics, problem_of
from ..common.frames import frame_name
from ..common.messages import REPORTS, frame_message, grid_message, latched
from ..common.node import PackageNode
from ..common.sole import SolePublisher
from .health import Health
from .intake import Intake


class Channels:
    """The topics that a whole team publishes on.

    The robots of a mesh share one pair of publishers, since DDS start-up time grows with the square
    of the number of endpoints.
    """

    def __init__(self, node: PackageNode, robots: int, *, report: bool) -> None:
        self.diagnostics = Diagnostics(node, robots)
        self.reports = None
        if report:
            self.reports = node.create_publisher(UInt8MultiArray, REPORTS, latched(2 * robots))


def require_separate_topics(node: PackageNode, settings: RobotSettings) -> None:
    """A robot that read its own output would hold all that it was told as its own readings."""
    seen: dict[str, str] = {}
    topics = {"patch": "patch", "map_topic": settings.map_topic, "support": "support"}
    for role, topic in (topics | {"state": "state", "odom": "odom"}).items():
        name = node.topic_name(topic, role)
        if name in seen:
            raise InputError(
                f"{seen[name]} and {role} are the same topic, {name}; give this robot's output a "
                "topic of its own, as with map_topic:=recovered_map"
            )
        seen[name] = role


class Outputs:
    def __init__(
        self,
        node: PackageNode,
        settings: RobotSettings,
        agent: Agent,
        intake: Intake,
        channels: Channels | None,
        link: Link,
    ) -> None:
        self._node, self._settings, self._agent, self._intake = node, settings, agent, intake
        if node.options.lean:
            self._map = node.create_publisher(OccupancyGrid, settings.map_topic, latched())
        else:
            self._map = SolePublisher(node, settings.map_topic, "map_topic")
            file = settings.map_file or f"{agent.name.replace('/', '.')}.yaml"
            node.offer_save(file, agent.signer.resolution, self._levels)
        self._support = None
        if not settings.lockstep:
            self._support = node.create_publisher(OccupancyGrid, "support", latched())
        channels = channels or Channels(node, 1, report=settings.report)
        self._diagnostics, self._reports = channels.diagnostics, channels.reports
        self._health = Health(node, agent, link)
        self._frame = frame_name(settings.frame_id, "map")
        self._camera = None if node.options.lean else Camera(node)

    def _levels(self) -> Grid:
        agent = self._agent
        box, levels = agent.estimator.estimate().levels()
        if body := self._intake.body():
            own = NOTHING if agent.name in agent.estimator.distrusted() else agent.readings
            levels = with_footprint(Grid(box, levels), own, *body, agent.signer.resolution).cells
        return Grid(box, levels if self._settings.graded else trinary(levels))

    def watched(self) -> bool:
        """Whether anybody subscribes to the map or its support."""
        return any(one and one.get_subscription_count() for one in (self._map, self._support))

    def publish_maps(self) -> None:
        """Publish the window and its support."""
        agent, resolution = self._agent, self._agent.signer.resolution
        if self._camera and agent.window:
            self._camera.follow(f"{agent.name}/window", self._frame, agent.window, resolution)
        for publisher, grid in (
            (self._map, self._levels),
            (self._support, agent.estimator.support),
        ):
            if publisher and (cells := grid()):
                stamp = self._node.get_clock().now().to_msg()
                publisher.publish(grid_message(cells, resolution, self._frame, stamp))

    def publish_report(self) -> None:
        if self._reports and self._agent.window:
            agent = self._agent  # sealed here, since a hijacked agent's own seal would lie
            self._reports.publish(frame_message(encode(agent.report(), agent.signer, agent.round)))

    def publish_diagnostics(self) -> None:
        lean, name = self._node.options.lean, self._agent.name
        if lean and not self._diagnostics.publisher.get_subscription_count():
            return
        lines = self._health.lines(self._intake.problem())
        if not lean:
            lines.append(problem_of(name, "map", self._map.problem))
            self._health.log()
        if self._settings.start_pose:
            problem = self._intake.placement.problem()
            lines.append(problem_of(name, "start_pose", problem))
            if problem:
                self._node.warn("start_pose", problem)
        self._diagnostics.publish(lines)
