"""Between ROS messages and this package's types, refusing those that make no sense."""

import array
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header, UInt8MultiArray

from ... import limits
from ...errors import InputError
from ...grid.cells import Array, Grid
from ...grid.pose import Pose, exact_resolution
from ...grid.resample import Raster

REPORTS = "/field_recovery/reports"

# Little-endian CDR, no dimensions, offset 0. The length and the data follow.
_PLAIN_ARRAY = b"\0\1\0\0" + bytes(8)


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth)


def best_effort(depth: int = 1) -> QoSProfile:
    """As a subscription, this matches every publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def take_waiting(subscription: Any, take: Callable[[Any], None], most: int) -> None:
    """Call `take` with each message that DDS has queued, up to `most` of them."""
    with (handle := subscription.handle):
        for _ in range(most):
            taken = handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            take(taken[0])


def frame_message(data: bytes) -> bytes:
    """A frame as a serialised UInt8MultiArray, which rclpy publishes without converting it."""
    return b"".join((_PLAIN_ARRAY, len(data).to_bytes(4, "little"), data))


def frame_in(raw: bytes) -> bytes:
    """The data of a serialised UInt8MultiArray; nothing if it is not one."""
    if raw[:2] == _PLAIN_ARRAY[:2] and raw[4:8] == _PLAIN_ARRAY[4:8]:
        return raw[16 : 16 + int.from_bytes(raw[12:16], "little")]
    try:
        return bytes(deserialize_message(raw, UInt8MultiArray).data)
    except (RuntimeError, ValueError, MemoryError):
        return b""


def grid_message(grid: Grid, resolution: float, frame_id: str, stamp: Any) -> OccupancyGrid:
    """A grid of levels on the team's lattice as a message."""
    return raster_message(Raster.of(grid, resolution), frame_id, stamp)


def raster_message(raster: Raster, frame_id: str, stamp: Any) -> OccupancyGrid:
    """Levels with any origin as a message."""
    message = OccupancyGrid()
    message.header.frame_id, message.header.stamp = frame_id, stamp
    info, (x, y, yaw) = message.info, raster.origin
    info.map_load_time, info.resolution = stamp, float(raster.resolution)
    info.height, info.width = raster.levels.shape
    info.origin.position.x, info.origin.position.y = float(x), float(y)
    info.origin.orientation.z, info.origin.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    message.data.frombytes(np.ascontiguousarray(raster.levels).reshape(-1).view(np.uint8).data)
    return message


def pose_message(pose: Pose, frame: str, stamp: Any) -> PoseStamped:
    message = PoseStamped()
    message.header.frame_id, message.header.stamp = frame, stamp
    at, turn = message.pose.position, message.pose.orientation
    at.x, at.y = float(pose.x), float(pose.y)
    turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


def points_message(points: Sequence[complex], frame: str, stamp: Any) -> PoseArray:
    poses = [pose_message(Pose(at.real, at.imag), frame, stamp).pose for at in points]
    return PoseArray(header=Header(frame_id=frame, stamp=stamp), poses=poses)


def cloud_message(points: Array, height: float, frame: str, stamp: Any) -> PointCloud2:
    """Points, x + iy, that are all at one height."""
    rows = np.column_stack([points.real, points.imag, np.full(points.size, height)]).astype("<f4")
    return PointCloud2(
        header=Header(frame_id=frame, stamp=stamp),
        height=1,
        width=points.size,
        fields=[
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate("xyz")
        ],
        point_step=12,
        row_step=rows.nbytes,
        data=array.array("B", rows.tobytes()),
        is_dense=True,
    )


def planar(position: Any, turn: Any) -> Pose:
    """A position and a quaternion of any length as a pose in the plane. All zeros is no turn."""
    if not all(map(math.isfinite, (position.x, position.y, turn.x, turn.y, turn.z, turn.w))):
        raise InputError("its position or orientation is not finite")
    scale = max(abs(turn.x), abs(turn.y), abs(turn.z), abs(turn.w)) or 1.0
    x, y, z, w = turn.x / scale, turn.y / scale, turn.z / scale, turn.w / scale
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return Pose(position.x, position.y, yaw)


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def raster_of(message: OccupancyGrid) -> Raster:
    """A grid's levels and placement. Its stamp is ignored: the last to arrive is the newest."""
    info, count = message.info, len(message.data)
    limits.require(info.width * info.height, limits.MAP_CELLS, "cells")
    if count != info.width * info.height:
        raise InputError(
            f"its size is {info.width} x {info.height} cells, but its data has {count} values"
        )
    if not count:
        raise InputError("it has no cells")
    if not 1e-6 <= info.resolution <= 1e6:
        raise InputError(f"its resolution is {info.resolution:g}; it must be a positive length")
    levels = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    if levels.min() < -1 or levels.max() > 100:
        raise InputError(f"its values run from {levels.min()} to {levels.max()}, outside -1..100")
    origin = planar(info.origin.position, info.origin.orientation)
    return Raster(levels, exact_resolution(info.resolution), origin)
