"""The load of one real node, in a process of its own, while it is fed."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .harness import COMMAND, peak_memory


def node_load(
    node: Any, words: list[str], feed: Callable[[int], None], ticks: int, rate: int
) -> list[str]:
    """A node's share of a core and peak memory while it is fed, and how often it published."""
    import rclpy
    from nav_msgs.msg import OccupancyGrid

    def cpu() -> float:
        fields = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    seen: list[int] = []
    topic = "/robot_0/" + ("map" if words[0] == "robot" else "patch")
    watcher = node.create_subscription(OccupancyGrid, topic, lambda _: seen.append(1), 10, raw=True)
    command = [*COMMAND, *words, "--ros-args", "-r", "__ns:=/robot_0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
        try:
            time.sleep(5)
            start, used = time.monotonic(), cpu()
            for tick in range(ticks):
                feed(tick)
                while (left := start + (tick + 1) / rate - time.monotonic()) > 0:
                    rclpy.spin_once(node, timeout_sec=left)
            seconds, used = time.monotonic() - start, cpu() - used
            peak = peak_memory(child.pid) / 1e6
        finally:
            child.send_signal(signal.SIGINT)
    node.destroy_subscription(watcher)
    return [f"{used / seconds:.1%}", f"{peak:.0f}", f"{len(seen) / seconds:.1f}"]
