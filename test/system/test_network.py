"""A team with a host each, over a network that fails: docs/figures.md has the method."""

import os
import time

import numpy as np
import pytest

from resilient_field_recovery.cli.main import main
from resilient_field_recovery.files import shipped
from resilient_field_recovery.lab.scenario import robot_names

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from system.network import MTU, open_network
from system.onboard import put
from system.team_files import prepare_team, robot_words

pytestmark = pytest.mark.skipif(
    not os.environ.get("FIELD_RECOVERY_NETWORK"),
    reason="takes minutes, and needs root and nftables: run 'make test-network'",
)

ROBOTS, LIAR, RATE = 5, 4, 5.0
LOSS = {"ros": 0.2, "zenoh": 0.05}  # at 20%, TCP carries a quarter of these frames
SIDE = 200  # of the field, which is every robot's window
PATIENCE = 60  # seconds for the maps to become right
PARTITION = 25  # seconds; Fast DDS forgets a silent host after 20, and must discover it anew
MOVING = 150  # rounds in which every patch changes


@pytest.fixture(autouse=True)
def _radio(monkeypatch):
    """The shipped profile, unless the caller names another; an empty name is DDS's defaults."""
    profile = os.environ.get("FASTRTPS_DEFAULT_PROFILES_FILE", shipped("fastdds_radio.xml"))
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", str(profile))


@pytest.fixture
def network(link):
    with open_network(ROBOTS, LOSS[link]) as network:
        yield network
        print(f"IP packets: {network.count()}")


class Site:
    """A field of random levels, which do not compress, and the team that reads it.

    All five read the middle, and the liar inverts it. Each of the others also reads a quarter, so
    over half of a robot's map can only have come over the network. Row `robot` is that robot's
    trail: it gains a cell in each round of moving, which shows how old another's news of it is.
    """

    def __init__(self, network, folder, estimator, link):
        self._hosts, self._names = network.hosts, robot_names(ROBOTS)
        self._folders = [folder / name for name in self._names]
        self._file = prepare_team(
            folder,
            self._names,
            estimator=estimator,
            link=link,
            resolution=0.1,
            window=0.1 * SIDE,
            rate=RATE,
            graded=True,
        )
        self._rng = np.random.default_rng(0)
        half, middle = SIDE // 2, slice(SIDE // 4, 3 * SIDE // 4)
        self._reads = np.zeros((ROBOTS, SIDE, SIDE), bool)
        self._reads[:, middle, middle] = True
        for robot in range(LIAR):
            row, col = half * np.array(divmod(robot, 2))
            self._reads[robot, max(row, LIAR) : row + half, col : col + half] = True
        self._steps = 0
        for host in self._hosts if link == "ros" else ():  # as the node's warning asks
            host.run("sysctl", "-w", "net.ipv4.neigh.eth0.unres_qlen_bytes=8192")
        for folder in self._folders:
            folder.mkdir()
        self.change()
        for robot in range(ROBOTS):
            self.start(robot)

    def start(self, robot):
        host, name, folder = self._hosts[robot], self._names[robot], self._folders[robot]
        put(folder / "map.npy", np.full((SIDE, SIDE), -1, np.int8))
        host.python(folder / "onboard.log", "-m", "system.onboard", name, folder)
        words = robot_words(self._file, name)
        host.python(folder / "robot.log", "-m", "resilient_field_recovery", *words)

    def change(self):
        """Draw every cell anew."""
        self._field = self._rng.integers(0, 101, (SIDE, SIDE), np.int8)
        self._sense()

    def move(self):
        """Lengthen every trail by a cell."""
        self._reads[range(LIAR), range(LIAR), self._steps] = True
        self._steps += 1
        self._sense()

    def _sense(self):
        for robot, folder in enumerate(self._folders):
            levels = 100 - self._field if robot == LIAR else self._field
            put(folder / "patch.npy", np.where(self._reads[robot], levels, np.int8(-1)))

    def map(self, robot):
        return np.load(self._folders[robot] / "map.npy")

    def wrong(self):
        """How many cells of each map, the liar's too, differ from what honest sensors read."""
        for host in self._hosts:
            assert all(process.poll() is None for process in host.processes), self.logs()
        truth = np.where(self._reads.any(axis=0), self._field, -1)
        return [int((self.map(robot) != truth).sum()) for robot in range(ROBOTS)]

    def seconds_until_right(self):
        began = time.monotonic()
        while any(wrong := self.wrong()):
            assert time.monotonic() - began < PATIENCE, f"wrong cells in each map: {wrong}"
            time.sleep(0.1)
        return time.monotonic() - began

    def ages(self):
        """Seconds by which each robot's map lags behind each other robot's trail."""
        known = np.array([(self.map(robot)[:LIAR] >= 0).sum(axis=1) for robot in range(ROBOTS)])
        return (self._steps - known[~np.eye(ROBOTS, LIAR, dtype=bool)]) / RATE

    def frames(self):
        """The sizes of all frames so far, by honest robot."""
        return [list(map(int, (f / "frames").read_text().split())) for f in self._folders[:LIAR]]

    def logs(self):
        return "".join(log.read_text() for folder in self._folders for log in folder.glob("*.log"))


def drive(site, network, link):
    """Change every patch in every round, and check that the news keeps up."""
    earlier, before = site.frames(), network.count("bytes")["sent"]
    began, ages = time.monotonic(), []
    for step in range(1, MOVING + 1):
        site.move()
        time.sleep(max(0, began + step / RATE - time.monotonic()))
        ages.append(site.ages())
    traffic = (network.count("bytes")["sent"] - before) / (time.monotonic() - began)
    typical, usual, worst = np.percentile(ages, [50, 99, 100])
    print(
        f"moving: news is {typical:.1f} s old at the median, {usual:.1f} s at the 99th percentile, "
        f"{worst:.1f} s at worst; {traffic * 8e-6 / ROBOTS / (ROBOTS - 1):.2f} Mbit/s a link"
    )
    assert usual < 5, "a neighbour whose news is this old counts as gone"
    if link == "ros":  # where they are on a topic
        sizes = [now[len(old) :] for old, now in zip(earlier, site.frames(), strict=True)]
        print(f"the median frame has {np.median(np.concatenate(sizes)):.0f} bytes")
        assert np.median(np.concatenate(sizes)) > 10 * MTU


@pytest.mark.parametrize("estimator", ["live", "relay"])
@pytest.mark.parametrize("link", ["ros", "zenoh"])
def test_a_team_recovers_from_loss_a_partition_and_a_restart(link, estimator, network, tmp_path):
    site = Site(network, tmp_path, estimator, link)
    print(f"{estimator}: right {site.seconds_until_right():.1f} s after the start")

    drive(site, network, link)
    print(f"right {site.seconds_until_right():.1f} s after stopping")

    network.cut_off([0, LIAR])  # one honest robot, alone with the liar
    site.change()
    time.sleep(PARTITION / 2)
    assert site.logs().count("timed out") == 2 * 2 * 3, "a robot was held up by those it had lost"
    time.sleep(PARTITION / 2)
    assert all(site.wrong()), "news crossed the partition"
    network.heal()
    print(f"right {site.seconds_until_right():.1f} s after the partition healed")

    network.hosts[1].kill()
    site.change()
    time.sleep(10)
    assert all(site.wrong()), "news came from a dead host"
    site.start(1)
    print(f"right {site.seconds_until_right():.1f} s after the killed host started again")

    time.sleep(5)
    assert not any(site.wrong()), "the maps did not stay right"
    assert "Traceback" not in site.logs()
    # `relay` passes on the killed host's last patch, and nobody can tell that from a recording.
    refusals = [line for line in site.logs().splitlines() if "refused" in line]
    assert [x for x in refusals if estimator != "relay" or "from robot_1: dated" not in x] == []
    count = network.count()
    assert count["lost"] / count["sent"] == pytest.approx(LOSS[link], abs=0.01)
    assert not count["oversized"], "whole datagrams crossed, so fragments were not lost singly"


def test_a_mesh_on_two_hosts_equals_the_simulation(tmp_path):
    scenario = ["--robots", "16", "--rounds", "20"]
    with open_network(2, loss=0) as network:
        shards = [
            host.python(
                tmp_path / "mesh.log",
                *("-m", "resilient_field_recovery", "mesh", *scenario),
                *("--shard", f"{index}/2", "--out", tmp_path / "mesh"),
            )
            for index, host in enumerate(network.hosts)
        ]
        assert [shard.wait(180) for shard in shards] == [0, 0], (tmp_path / "mesh.log").read_text()
        assert network.count()["sent"]
    assert main(["simulate", *scenario, "--out", str(tmp_path / "simulate")]) == 0
    mesh, simulated = (np.load(tmp_path / name / "result.npz") for name in ("mesh", "simulate"))
    assert set(mesh) == set(simulated)
    for name in simulated:
        np.testing.assert_allclose(mesh[name], simulated[name], 0, 1e-4, err_msg=name)
