"""Real team_map nodes with keys, each in a process of its own, and what can be seen of them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from resilient_field_recovery.grid.cells import Array, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.analysis.reach import region_at
from resilient_field_recovery.lab.analysis.routes import Routes, Score
from resilient_field_recovery.wire.keys import enrol

from .harness import COMMAND, ROOT
from .team_map_onboard import get, put, put_json

RESOLUTION = 0.05
_SHARER = "-m", "benchmarks.team_map_sharer"


def line(names: Sequence[str]) -> dict[str, list[str]]:
    """Each robot's neighbours."""
    return {n: [*names[max(0, i - 1) : i], *names[i + 1 : i + 2]] for i, n in enumerate(names)}


class Judge:
    """Scores maps in robots' own frames against a reference, by the frames' true poses."""

    def __init__(self, reference: Grid, frames: Mapping[str, Pose]) -> None:
        self._box, self._frames = reference.box, frames
        self._routes = Routes(reference, RESOLUTION)

    def score(self, name: str, raster: Raster) -> Score:
        origin = self._frames[name].compose(raster.origin)
        placed = Raster(raster.levels, raster.resolution, origin)
        return self._routes.score(resample(placed, self._box, RESOLUTION))


class Rig:
    """With `hosts`, each robot runs on one of test/system/network.py's."""

    def __init__(self, folder: Path, neighbours: Mapping[str, list[str]], hosts: Sequence) -> None:
        self._folder, self._neighbours = folder, neighbours
        self._hosts = dict(zip(neighbours, hosts, strict=False))
        self.nodes: dict[str, subprocess.Popen] = {}
        self.processes: list[subprocess.Popen] = []
        self._scores: dict[str, tuple[int, Score]] = {}
        enrol(folder / "keys", list(neighbours))
        for name in neighbours:
            (folder / name).mkdir()

    def _python(self, name: str, *words: object) -> subprocess.Popen:
        log = self._folder / name / "log"
        if self._hosts:
            process = self._hosts[name].python(log, *words)
        else:
            with log.open("ab") as file:
                command = [sys.executable, *map(str, words)]
                process = subprocess.Popen(command, stdout=file, stderr=file)
        self.processes.append(process)
        return process

    def start(
        self,
        names: Sequence[str],
        *flags: object,
        onboard: Sequence[str] = (),
        merging: Sequence[str] = (),
    ) -> None:
        """Start these robots, and wait until each has reported on itself. With `onboard`, the
        caller feeds and watches all but those. With `merging`, all but those only share maps."""
        began, served = time.time(), onboard or names
        for group in [[name] for name in served] if self._hosts else [served]:
            folders = [self._folder / name for name in group]
            self._python(group[0], "-m", "benchmarks.team_map_onboard", *folders)
        for name in names:
            keys = self._folder / "keys"
            program = COMMAND[1:] if name in (merging or names) else _SHARER
            self.nodes[name] = self._python(
                name,
                *(*program, "team_map", *flags, "--store", self._folder / "store"),
                *("--key", keys / f"{name}.key", "--roster", keys / "roster.yaml"),
                *("--neighbours", ",".join(self._neighbours[name])),
                *("--ros-args", "-r", f"__ns:=/{name}", "-r", "/diagnostics:=diagnostics"),
            )
        deadline = time.monotonic() + 120
        while not all(
            len(self._logged(self._folder / n / "reports", began, np.inf)) for n in served
        ):
            assert time.monotonic() < deadline, (self._folder / names[0] / "log").read_text()
            time.sleep(0.2)

    def kill(self, name: str) -> None:
        self._hosts[name].kill()
        (self._folder / name / "team_map.npz").unlink(missing_ok=True)

    def feed(self, name: str, raster: Raster) -> None:
        put(self._folder / name / "patch.npz", raster)

    def stand(self, name: str, pose: Pose) -> None:
        put_json(self._folder / name / "pose.json", pose)

    def newest(self, name: str) -> Raster:
        return get(self._folder / name / "team_map.npz")

    def has_a_wall(self, name: str, point: complex) -> bool:
        """Whether a robot's newest map has one at this point of its own frame."""
        raster = self.newest(name)
        return bool(region_at(raster.levels, raster, np.array([point]))[0] == 100)

    def shown(self, name: str, mate: str, start: float) -> Array:
        """When a robot showed a team-mate, and at which x and y."""
        return self._logged(self._folder / name / f"{mate}.poses", start, np.inf, 3)

    def frames(self, name: str, start: float = 0, end: float = np.inf) -> Array:
        """When each message was published on a robot's `tiles`, and its serialised size."""
        return self._logged(self._folder / name / "frames", start, end)

    def longest_wait(self, name: str, start: float, what: str = "maps") -> float:
        """The most seconds between one team_map and the next, or between "reports". A wait
        that had begun by `start` counts whole."""
        times = self._logged(self._folder / name / what, 0, np.inf)[:, 0]
        first = max(times[times < start], default=start)
        return float(np.diff([first, *times[times >= start], time.time()]).max())

    @staticmethod
    def _logged(path: Path, start: float, end: float, columns: int = 2) -> Array:
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        rows = np.array([text.split() for text in lines], float).reshape(-1, columns)
        return rows[(rows[:, 0] >= start) & (rows[:, 0] < end)]

    def busiest_second(self, name: str) -> float:
        when, size = self.frames(name).T
        return max(size[(when >= start) & (when < start + 1)].sum() for start in when)

    def warnings(self, name: str) -> dict[str, str]:
        return json.loads((self._folder / name / "warnings.json").read_text())

    def score(self, judge: Judge, names: Sequence[str]) -> Score:
        """The worst of these robots' newest maps."""
        for name in names:
            path = self._folder / name / "team_map.npz"
            if not path.exists():
                return Score(0.0, 1.0)
            if self._scores.get(name, (0,))[0] != (stamp := path.stat().st_mtime_ns):
                self._scores[name] = stamp, judge.score(name, get(path))
        return Score(*np.max([self._scores[name][1] for name in names], axis=0))

    def wait(self, judge: Judge, names: Sequence[str], since: float, most: float) -> str:
        """How long after `since` all these robots have the building."""
        while time.time() < since + most:
            opened, lost = self.score(judge, names)
            if opened <= 0.01 and lost <= 0.03:
                return f"{time.time() - since:.0f} s"
            time.sleep(1)
        return f"over {most:.0f} s"

    def usage(self, name: str) -> tuple[float, float]:
        """A node's seconds of CPU so far, and its resident bytes."""
        fields = Path(f"/proc/{self.nodes[name].pid}/stat").read_text().rpartition(")")[2].split()
        seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE")


@contextmanager
def open_rig(neighbours: Mapping[str, list[str]], hosts: Sequence = ()) -> Iterator[Rig]:
    before = dict(os.environ)
    with tempfile.TemporaryDirectory() as folder:
        paths = filter(None, [str(ROOT), before.get("PYTHONPATH")])
        os.environ.update(ROS_HOME=folder, PYTHONPATH=os.pathsep.join(paths))
        rig = Rig(Path(folder), neighbours, hosts)
        try:
            yield rig
        finally:
            for process in rig.processes:
                process.terminate()
            for process in rig.processes:
                process.wait()
            os.environ.clear()
            os.environ.update(before)
