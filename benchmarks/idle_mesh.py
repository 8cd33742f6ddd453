"""The baseline for the mesh: 400 plain rclpy nodes that pass frames in lock step, and no more.

With `--all-topics` each also has a robot's `patch` and `map`, on which nothing is sent.
"""

import array
import json
import sys
import time

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import UInt8MultiArray

from resilient_field_recovery.estimators.graph import neighbour_lists
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation
from resilient_field_recovery.peers.station import FRAMES_PER_ROUND
from resilient_field_recovery.ros.common.messages import latched
from resilient_field_recovery.ros.common.node import Options, PackageNode
from resilient_field_recovery.ros.common.runtime import Process

_ROUNDS = 200


class _Idle(PackageNode):
    create_publisher = Node.create_publisher  # lean, but only as far as rclpy's own switches go

    def __init__(self, robot: int, others: list[int], frame: bytes) -> None:
        super().__init__("idle", Options(f"robot_{robot}", lean=True))
        qos = latched(FRAMES_PER_ROUND)
        self._frame, self._degree, self._heard = frame, len(others), 0
        self.round, self.began, self.ended = 0, 0.0, 0.0
        self._publisher = self.create_publisher(UInt8MultiArray, "state", qos)
        if "--all-topics" in sys.argv:
            for topic in ("patch", "map"):
                self.create_publisher(OccupancyGrid, topic, latched())
            self.create_subscription(OccupancyGrid, "patch", lambda _: None, latched())
        for other in others:
            self.create_subscription(UInt8MultiArray, f"/robot_{other}/state", self._hear, qos)

    def send(self) -> None:
        message = UInt8MultiArray()
        message.data = array.array("B", self._frame)
        self._publisher.publish(message)

    def _hear(self, _: UInt8MultiArray) -> None:
        self._heard += 1
        if self._heard % self._degree == 0:
            self.round, self.ended = self.round + 1, time.monotonic()
            self.began = self.began or self.ended
            if self.round < _ROUNDS:
                self.send()


def main() -> None:
    simulation = Simulation(Scenario())
    frames = [agent.send()[0].packet.data for agent in simulation.agents]
    lists, began = neighbour_lists(simulation.world.edges, len(frames)), time.monotonic()
    with Process(crowd=True) as process:
        nodes = [process.add(_Idle(n, lists[n], frame)) for n, frame in enumerate(frames)]
        for node in nodes:
            node.send()
        process.spin(lambda: all(node.round >= _ROUNDS for node in nodes))
        started = min(node.began for node in nodes)  # as the mesh counts: the first round's end
        seconds = max(node.ended for node in nodes) - started
    print(json.dumps({"startup_seconds": started - began, "seconds": seconds, "rounds": _ROUNDS}))


if __name__ == "__main__":
    main()
