"""Two moving teams of real processes, lied to and restarted."""

import os
import signal
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from support.ros import cells_of, odometry

# isort: split
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message
from system.heckler import Heckler
from system.team_files import prepare_team, robot_words

from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.lab.attacks import corrupt
from resilient_field_recovery.lab.build import build_world
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.ros.common.messages import best_effort, grid_message, latched

MINUTES = float(os.environ.get("FIELD_RECOVERY_ENDURANCE_MINUTES") or 0)
pytestmark = pytest.mark.skipif(not MINUTES, reason="takes 20 minutes: run 'make test-endurance'")

ROBOTS, RATE, RADIO_RANGE = 4, 3.0, 12.0  # 3 Hz keeps the whole test to about half a core
IMITATED, ATTACKED, RESTARTED = 1, 2, 3  # each team's robots with a part to play
RESTART_EVERY = 45  # seconds
GROWTH = 0.03  # of a robot's resident memory, from the end of the warm-up to the end


class Robot:
    """One robot's process, its inputs, and what is seen of it from outside."""

    def __init__(self, lab, team_file, name, index):
        self.lab, self.name, self.index = lab, name, index
        self.words = robot_words(team_file, name)
        self.patch = lab.publisher(f"/{name}/patch")
        self.odom = lab.publisher(f"/{name}/odom", Odometry, best_effort())
        self.lives, self.map_times, self.memory = [], [], []
        # Deep, so that no map goes uncounted while this process is busy.
        lab.probe.create_subscription(
            OccupancyGrid, f"/{name}/map", self._on_map, latched(64), raw=True
        )
        self._start()

    def _start(self):
        self.lives.append(self.lab.start(*self.words))
        self.process, self.started, self.map = self.lives[-1], time.monotonic(), None

    def _on_map(self, raw):
        self.map = raw
        self.map_times.append(time.monotonic())

    def restart(self):
        """By turns a kill and a Ctrl-C, which must end the process cleanly."""
        assert self.map_times[-1] > time.monotonic() - 5, f"{self.name} did not come back"
        kill = len(self.lives) % 2
        self.process.send_signal(signal.SIGKILL if kill else signal.SIGINT)
        assert self.process.wait(20) == (-signal.SIGKILL if kill else 0), self.log()
        self._start()

    def sense(self, world):
        patch, pose = world.patches[self.index], world.poses[self.index]
        if self.index == ATTACKED:
            patch = corrupt("saturate", patch)
        stamp = self.lab.probe.get_clock().now().to_msg()
        self.patch.publish(grid_message(patch, world.resolution, "map", stamp))
        self.odom.publish(odometry(*pose))

    def sample(self):
        assert self.process.poll() is None, f"{self.name} crashed:\n{self.log()}"
        pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        self.memory.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)

    def cores(self):
        ticks = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") / (time.monotonic() - self.started)

    def wrong_share(self, world):
        """Of the cells that the map knows, those that differ from the floor plan."""
        message = deserialize_message(self.map, OccupancyGrid)
        corner = message.info.origin.position
        row, col = (round(metres / world.resolution) for metres in (corner.y, corner.x))
        box, cells = Grid.at(row, col, cells_of(message))
        truth = world.truth.on(box).cells
        return np.mean((cells != truth)[(cells >= 0) & (truth >= 0)])

    def log(self):
        return "".join(life.log.read_text() for life in self.lives)


def test_moving_teams_last(lab, tmp_path):
    world = build_world(
        Scenario(world="floorplan", robots=ROBOTS, rate=RATE, radio_range=RADIO_RANGE)
    )
    robots, hecklers = [], []
    for estimator in ("live", "relay"):
        names = [f"{estimator}_{index}" for index in range(ROBOTS)]
        file = prepare_team(
            tmp_path / estimator,
            names,
            estimator=estimator,
            resolution=world.resolution,
            rate=RATE,
            radio_range=RADIO_RANGE,
        )
        robots += [Robot(lab, file, name, index) for index, name in enumerate(names)]
        hecklers.append(Heckler(lab, file.parent / "keys", names[IMITATED], world.resolution))
    steady = [robot for robot in robots if robot.index != RESTARTED]
    links = []

    def round_():
        world.advance()
        links.append(set(map(tuple, world.edges.tolist())))
        for robot in robots:
            robot.sense(world)
        for heckler in hecklers:
            heckler.heckle()

    lab.probe.create_timer(1 / RATE, round_)
    lab.until(lambda: all(robot.map for robot in robots), 120)
    began, wrong = time.monotonic(), {robot.name: [] for robot in steady}
    for second in range(1, round(60 * MINUTES) + 1):
        lab.until(lambda second=second: time.monotonic() >= began + second)
        for robot in robots:
            robot.sample()
            if robot.index == RESTARTED and second % RESTART_EVERY == 0:
                robot.restart()
            elif robot in steady and second % 10 == 0:
                wrong[robot.name].append(robot.wrong_share(world))
    ended = time.monotonic()

    changes = sum(len(before ^ after) for before, after in pairwise(links))
    print(
        f"\n{MINUTES:g} minutes, {len(lab.children) - len(robots)} restarts, {changes} links made "
        f"or broken in each team, {sum(h.sent for h in hecklers)} malformed frames"
    )
    faults = []
    for robot in steady:
        # The warm-up is the first quarter. Each figure is the median of a tenth of the run.
        tenth, quarter = len(robot.memory) // 10, len(robot.memory) // 4
        warm, last = np.median(robot.memory[quarter:][:tenth]), np.median(robot.memory[-tenth:])
        counts, edges = np.histogram(robot.map_times, round((ended - began) / 30), (began, ended))
        slowest = (counts / np.diff(edges)).min()
        print(
            f"{robot.name}: {warm:.1f} MB warm, {last:.1f} MB at the end; {slowest:.2f} maps a "
            f"second in the slowest 30 s; {robot.cores():.1%} of a core; median share of wrong "
            f"cells {np.median(wrong[robot.name]):.1%}"
        )
        np.savetxt(tmp_path / f"{robot.name}.memory", robot.memory, "%.2f")
        if last > warm * (1 + GROWTH):
            faults.append(f"{robot.name} grew")
        if slowest < 0.9 * RATE:
            faults.append(f"{robot.name} fell behind its rate")
    assert not faults
    assert not [robot.name for robot in robots if "Traceback" in robot.log()]

    # The run proves nothing unless its trials reached the robots.
    assert changes
    for estimator in ("live", "relay"):
        said = "".join(robot.log() for robot in steady if robot.name.startswith(estimator))
        assert f"refused a frame from {estimator}_{IMITATED}" in said
        assert f"distrusts {estimator}_{ATTACKED}" in said
