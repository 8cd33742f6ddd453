"""What a robot publishes for people and for Nav2: its map, support, diagnostics and report."""

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import UInt8MultiArray

from ..estimators.agent import Agent
from ..grid.cells import Grid, trinary
from ..wire.packet import encode
from .diagnostics import recent_refusals, statuses
from .frames import frame_name
from .messages import REPORTS, frame_message, grid_message, latched, reliable
from .node import PackageNode
from .parameters import RobotSettings


class Channels:
    """The topics that a whole team publishes on.

    The robots of a mesh share one pair of publishers, since DDS start-up time grows with the square
    of the number of endpoints.
    """

    def __init__(self, node: PackageNode, robots: int, *, report: bool) -> None:
        self.diagnostics = node.create_publisher(
            DiagnosticArray, "/diagnostics", reliable(4 * robots)
        )
        self.reports = None
        if report:
            self.reports = node.create_publisher(UInt8MultiArray, REPORTS, latched(2 * robots))


class Outputs:
    def __init__(
        self, node: PackageNode, settings: RobotSettings, agent: Agent, channels: Channels | None
    ) -> None:
        self._node, self._settings, self._agent = node, settings, agent
        self._map = node.create_publisher(OccupancyGrid, "map", latched())
        self._support = None
        if not settings.lockstep:
            self._support = node.create_publisher(OccupancyGrid, "support", latched())
        channels = channels or Channels(node, 1, report=settings.report)
        self._diagnostics, self._reports = channels.diagnostics, channels.reports
        self._distrusted: set[str] = set()
        if not node.options.lean:
            file = settings.map_file or f"{agent.name.replace('/', '.')}.yaml"
            node.offer_save(file, agent.signer.resolution, self._levels)

    def _levels(self) -> Grid:
        box, levels = self._agent.estimator.estimate().levels()
        return Grid(box, levels if self._settings.graded else trinary(levels))

    def publish_maps(self, *, always: bool) -> None:
        """Publish the window and its support; unless `always`, only if somebody is looking."""
        for publisher, grid in (
            (self._map, self._levels),
            (self._support, self._agent.estimator.support),
        ):
            if publisher and (always or publisher.get_subscription_count()) and (cells := grid()):
                frame = frame_name(self._settings.frame_id, "map")
                stamp = self._node.get_clock().now().to_msg()
                publisher.publish(grid_message(cells, self._agent.signer.resolution, frame, stamp))

    def publish_report(self) -> None:
        if self._reports and self._agent.window:
            agent = self._agent  # sealed here, since a hijacked agent's own seal would lie
            self._reports.publish(frame_message(encode(agent.report(), agent.signer, agent.round)))

    def publish_diagnostics(self, patch_problem: str) -> None:
        node, agent = self._node, self._agent
        if node.options.lean and not self._diagnostics.get_subscription_count():
            return
        message = DiagnosticArray(status=statuses(agent, patch_problem))
        message.header.stamp = node.get_clock().now().to_msg()
        self._diagnostics.publish(message)
        if not node.options.lean:
            self._log()

    def _log(self) -> None:
        node, distrusted = self._node, self._agent.estimator.distrusted()
        for link, why in recent_refusals(self._agent).items():
            node.warn(f"frames {link}", f"refused a frame from {link}: {why}")
        for name in distrusted.keys() - self._distrusted:
            node.warn(f"trust {name}", f"distrusts {name}: {distrusted[name]}")
        for name in sorted(self._distrusted - distrusted.keys())[:10]:
            node.get_logger().info(f"trusts {name} again")
        self._distrusted = set(distrusted)
