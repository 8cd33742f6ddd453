"""Publishing a map only on a topic that no other node publishes on."""

from nav_msgs.msg import OccupancyGrid

from .messages import latched
from .node import PackageNode


class SolePublisher:
    """A latched map that gives way, since a costmap fed by two publishers jumps between them.

    `setting` names the parameter that moves the map to another topic.
    """

    def __init__(self, node: PackageNode, topic: str, setting: str) -> None:
        self._node, self._topic, self._setting = node, topic, setting
        self._name = node.resolve_topic_name(topic)
        self._publisher = node.create_publisher(OccupancyGrid, topic, latched())
        self._newest: OccupancyGrid | None = None
        self._due = self._latched = False
        self.problem = ""  # who else publishes, and the remedy
        node.every(0.25, self._offer)

    def get_subscription_count(self) -> int:
        return int(self._publisher.get_subscription_count())

    def publish(self, message: OccupancyGrid) -> None:
        """Publish now or, unless a newer map comes first, as soon as the topic is known as free."""
        self._newest, self._due = message, True
        self._offer()

    def _offer(self) -> None:
        node = self._node
        if node.count_publishers(self._name) > 1:
            self._give_way()
        elif node.discovered:
            if self.problem:
                node.get_logger().info(f"publishing on {self._name}: the other node has left")
                self.problem = ""
            if self._newest is not None and self._due:
                self._publisher.publish(self._newest)
                self._due, self._latched = False, True

    def _give_way(self) -> None:
        node = self._node
        if self._latched:  # or a viewer that starts later would still be sent the last map
            node.destroy_publisher(self._publisher)
            self._publisher = node.create_publisher(OccupancyGrid, self._topic, latched())
            self._due, self._latched = True, False
        names = [
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for info in node.get_publishers_info_by_topic(self._topic)
            if "UNKNOWN" not in info.node_name  # a publisher is discovered before its node
        ]
        if (own := node.get_fully_qualified_name()) in names:
            names.remove(own)
        self.problem = (
            f"publishing nothing on {self._name}, since {', '.join(names[:3]) or 'another node'} "
            f"publishes there too; set {self._setting} to another topic, or move the other map"
        )
        if names or node.discovered:
            node.warn(f"sole {self._name}", self.problem)
