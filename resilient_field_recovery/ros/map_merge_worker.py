"""The thread in which `map_merge` places and merges, so that its node only receives and sends."""

import threading
import time
from collections.abc import Mapping
from typing import NamedTuple

from ..fusion.merge import Merged
from ..fusion.world import World
from ..grid.pose import Pose
from ..grid.resample import Raster


class Result(NamedTuple):
    merged: Merged
    resolution: float
    anchor: str


class Worker(threading.Thread):
    """Give it maps with `offer`, and read `result`. Its periods are in seconds."""

    def __init__(self, known: Mapping[str, Pose], merging: float, estimation: float) -> None:
        super().__init__(name="map_merge", daemon=True)
        self.result: Result | None = None
        self.failure: Exception | None = None
        self._world = World(known)
        self._merging, self._estimation = merging, estimation
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._offered: dict[str, Raster] = {}
        self._ending = False

    def offer(self, name: str, raster: Raster) -> None:
        """Hand over a map, in place of any version of it that is still waiting."""
        with self._lock:
            self._offered[name] = raster

    def close(self) -> None:
        self._ending = True
        self._wake.set()
        if self.is_alive():
            self.join()

    def run(self) -> None:
        try:
            self._work()
        except (
            Exception
        ) as error:  # for the node to raise: a frozen map must not pass for a live one
            self.failure = error

    def _work(self) -> None:
        world, stale = self._world, False
        next_round = round_ends = 0.0
        while not self._ending:
            began = time.monotonic()
            with self._lock:
                offered, self._offered = self._offered, {}
            if offered:
                if offered.keys() - world.layout.rasters.keys():
                    next_round = 0.0  # a new robot does not wait
                world.update(offered)
            if began >= next_round:
                next_round, round_ends = began + self._estimation, began + self._estimation / 2
            if offered or stale:
                self.result = Result(world.merge(), world.resolution, world.anchor)

            # Placing gets at most half of the time, but always one step in a round.
            stale, now = False, time.monotonic()
            pause = max(began + self._merging, 2 * now - began - self._merging)
            while round_ends and not self._ending and not (stale and time.monotonic() > pause):
                worked = world.layout.step()
                stale |= worked
                if not worked or time.monotonic() > round_ends:
                    round_ends = 0.0
            self._wake.wait(min(pause, max(next_round, now + 0.01)) - time.monotonic())
