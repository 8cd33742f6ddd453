"""The threads in which `map_merge` places and merges, so that its node only receives and sends."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from ..grid.pose import Pose
from ..grid.resample import Raster
from .merge import Merged
from .world import World


class Result(NamedTuple):
    merged: Merged
    resolution: float
    anchor: str


class Workers:
    """Give it maps with `offer`, and read `result`. Its periods are in seconds.

    One thread merges and another places, so new cells do not wait for a search.
    """

    def __init__(self, known: Mapping[str, Pose], merging: float, estimation: float) -> None:
        self.result: Result | None = None
        self.failure: Exception | None = None  # a frozen map must not pass for a live one
        self._world = World(known, aside=self._aside)
        self._merging, self._estimation = merging, estimation
        self._turn, self._post = threading.Lock(), threading.Lock()  # for the world; the offers
        self._offered: dict[str, Raster] = {}
        self._stale = False
        self._ending, self._newcomer = threading.Event(), threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=(work,), name=work.__name__, daemon=True)
            for work in (self._merge, self._place)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def offer(self, name: str, raster: Raster) -> None:
        """Hand over a map, in place of any version of it that is still waiting."""
        with self._post:
            self._offered[name] = raster

    def close(self) -> None:
        self._ending.set()
        self._newcomer.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()

    def _repeat(self, work: Callable[[float], None]) -> None:
        try:
            while not self._ending.is_set():
                work(time.monotonic())
        except Exception as error:
            self.failure = error

    def _merge(self, began: float) -> None:
        """Take in the new maps and hold the vote; then rest at least as long as that took."""
        world = self._world
        with self._post:
            offered, self._offered = self._offered, {}
        with self._turn:
            if offered.keys() - world.layout.rasters.keys():
                self._newcomer.set()
            if (offered and world.update(offered)) or self._stale:
                self.result = Result(world.merge(), world.resolution, world.anchor)
                self._stale = False
        took = time.monotonic() - began
        self._ending.wait(max(self._merging - took, took))

    def _place(self, began: float) -> None:
        """One round of placing: half of its period at most, but always one step."""
        worked = True
        while worked and not self._ending.is_set():
            with self._turn:
                worked = self._world.layout.step()
                self._stale |= worked
            if time.monotonic() - began > self._estimation / 2:
                break
        took = time.monotonic() - began
        self._newcomer.wait(max(self._estimation - took, took))  # a new robot does not wait
        self._newcomer.clear()

    @contextmanager
    def _aside(self) -> Iterator[None]:
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()
