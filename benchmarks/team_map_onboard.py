"""The rest of some robots, as a program: `python -m benchmarks.team_map_onboard FOLDER...`.

Each folder is named for a robot. Its patch.npz and pose.json are published whenever they are
replaced. The newest team_map goes to team_map.npz, warnings to warnings.json, each frame's time and
size to frames, each team_map's to maps, each diagnostic's to reports, and each team-mate's place to
NAME.poses.
"""

import json
import math
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster


def put(path: Path, raster: Raster) -> None:
    """Replace a file in one step, since another process is reading it."""
    part = path.with_suffix(".part.npz")
    np.savez(part, levels=raster.levels, place=[raster.resolution, *raster.origin])
    part.replace(path)


def put_json(path: Path, value: object) -> None:
    path.with_suffix(".part").write_text(json.dumps(value))
    path.with_suffix(".part").replace(path)


def get(path: Path) -> Raster:
    with np.load(path) as file:
        resolution, *origin = file["place"].tolist()
        return Raster(file["levels"], resolution, Pose(*origin))


def _serve(node, folder: Path) -> None:
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
    from nav_msgs.msg import OccupancyGrid
    from std_msgs.msg import UInt8MultiArray

    from resilient_field_recovery.ros.common.diagnostics import OK
    from resilient_field_recovery.ros.common.messages import (
        latched,
        raster_message,
        raster_of,
        reliable,
    )

    name, patch, sent = folder.name, folder / "patch.npz", None
    publisher = node.create_publisher(OccupancyGrid, f"/{name}/patch", latched())

    def sense() -> None:
        nonlocal sent
        if patch.exists() and sent != (sent := patch.stat().st_mtime_ns):
            stamp = node.get_clock().now().to_msg()
            publisher.publish(raster_message(get(patch), f"{name}/map", stamp))

    place, stood = folder / "pose.json", None
    poses = node.create_publisher(PoseWithCovarianceStamped, f"/{name}/pose", reliable())

    def move() -> None:
        nonlocal stood
        if place.exists() and stood != (stood := json.loads(place.read_text())):
            message, (x, y, yaw) = PoseWithCovarianceStamped(), map(float, stood)
            at, turn = message.pose.pose.position, message.pose.pose.orientation
            at.x, at.y, turn.z, turn.w = x, y, math.sin(yaw / 2), math.cos(yaw / 2)
            poses.publish(message)

    def watch(mate: str, message) -> None:
        with (folder / f"{mate}.poses").open("a") as file:
            print(time.time(), message.pose.position.x, message.pose.position.y, file=file)

    def count(raw: bytes, info: dict) -> None:
        with (folder / "frames").open("a") as file:
            print(info["source_timestamp"] / 1e9, len(raw), file=file)

    def note(message) -> None:
        told = {line.name: line.message for line in message.status if line.level != OK}
        put_json(folder / "warnings.json", told)
        with (folder / "reports").open("a") as file:
            print(time.time(), len(told), file=file)

    def keep(message) -> None:
        put(folder / "team_map.npz", raster_of(message))
        with (folder / "maps").open("a") as file:
            print(time.time(), len(message.data), file=file)

    node.create_timer(0.2, sense)
    node.create_timer(0.1, move)
    for mate in (key.stem for key in folder.parent.glob("keys/*.key")):
        topic = f"/{name}/team_poses/{mate}"
        node.create_subscription(PoseStamped, topic, partial(watch, mate), reliable())
    node.create_subscription(OccupancyGrid, f"/{name}/team_map", keep, latched())
    node.create_subscription(UInt8MultiArray, f"/{name}/tiles", count, reliable(100), raw=True)
    node.create_subscription(DiagnosticArray, f"/{name}/diagnostics", note, reliable(10))


if __name__ == "__main__":
    import rclpy

    rclpy.init()
    onboard = rclpy.create_node("onboard", namespace=Path(sys.argv[1]).name)
    for word in sys.argv[1:]:
        _serve(onboard, Path(word))
    rclpy.spin(onboard)
