import json
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)
from visualization_msgs.msg import MarkerArray

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.files import shipped
from resilient_field_recovery.lab.scenario import load_scenario
from resilient_field_recovery.lab.simulation import Simulation

from support import dense
from support.ros import cells_of, grid, where
from support.teams import room


def flags(values):
    return [f"--{key.replace('_', '-')}={value}" for key, value in values.items()]


@pytest.mark.parametrize(
    "values",
    [
        {"estimator": "cirfe", "attack": "noise", "loss": 0.3, "delay": 2},
        {"estimator": "paper", "attack": "equivocate"},
        {"estimator": "paper", "attack": "erase", "radio_range": 0, "rounds": 100},
        {"estimator": "live", "attack": "phantom", "loss": 0.2},
        {"estimator": "live", "attack": "withhold"},
        *({"estimator": "relay", "attack": a} for a in ("forge", "equivocate", "impersonate")),
        *({"estimator": "relay", "attack": a} for a in ("replay", "flood")),
    ],
    ids=lambda values: f"{values['estimator']}-{values['attack']}",
)
def test_the_mesh_ends_with_the_simulators_maps(capfd, values):
    values = {"robots": 12, "compromised": 5, "rounds": 10} | values
    assert main(["mesh", *flags(values), "--wait=20"]) == 0
    assert "timed out" not in capfd.readouterr().err
    expected = Simulation(load_scenario("", values)).outcome()
    estimates, scored = np.load("results/result.npz")["estimates"], expected.scored
    np.testing.assert_allclose(estimates[scored], expected.windows()[scored], atol=1e-3)
    assert json.loads(Path("results/summary.json").read_text())["flagged"] == expected.flagged


def test_shards_started_in_any_order_equal_the_dense_reference(lab):
    words = "mesh", "--robots=20", "--rounds=30", "--seed=7"
    second = lab.start(*words, "--shard=1/2")
    lab.until(lambda: lab.probe.count_publishers("/robot_19/state"))
    first = lab.start(*words, "--shard=0/2")
    assert (first.wait(120), second.wait(60)) == (0, 0)
    result = np.load("results/result.npz")
    np.testing.assert_allclose(result["estimates"], dense.on_grid(result, 30), atol=0.01)


def test_a_moving_mesh_finds_its_neighbours_and_its_attacker():
    words = "floorplan", "--robots=5", "--compromised=2", "--rounds=40", "--radio-range=40"
    assert main(["mesh", *words, "--lidar-range=15", "--window-cells=301", "--seed=1"]) == 0
    assert np.isfinite(np.load("results/result.npz")["estimates"]).mean() > 0.1
    assert Path("results/animation.gif").exists()


def test_a_missing_shard_is_reported_and_not_waited_on_for_ever(capfd):
    assert main(["mesh", "--robots=4", "--rounds=3", "--shard=0/2", "--wait=0.5"]) == 2
    log = capfd.readouterr().err
    assert "robot_2, robot_3 silent" in log and "no last report from 2 robots" in log


def test_ctrl_c_stops_a_mesh_cleanly(lab):
    child = lab.start("mesh", "--robots=9", "--rounds=1000000")
    lab.more(lab.watch("/robot_4/map"), 1)
    child.send_signal(signal.SIGINT)
    assert child.wait(30) == 0
    assert "Traceback" not in child.log.read_text()
    assert not list(Path("results").iterdir())


def test_a_mesh_too_large_to_take_its_leave_in_time_ends_all_the_same(lab):
    hurried = (
        "from resilient_field_recovery.ros.common import node, runtime; "
        "runtime._FAREWELL = 0; "
        "node.PackageNode.destroy_node = lambda _: __import__('time').sleep(60)"
    )
    child = lab.start("mesh", "--robots=4", "--rounds=1000000", first=hurried)
    lab.more(lab.watch("/robot_0/map"), 1)
    held = [path.resolve() for path in Path(f"/proc/{child.pid}/fd").iterdir()]
    locks = [str(path) for path in held if path.match("/dev/shm/*_el") and "port" not in path.name]
    child.send_signal(signal.SIGINT)
    assert child.wait(30) == 0
    assert "no results were written" in child.log.read_text()
    assert locks and not any(Path(lock.removesuffix("_el")).exists() for lock in locks)


def test_every_rviz_display_is_fed_by_a_running_mesh(lab):
    lab.start(
        "mesh", "--robots=16", "--rounds=10", "--compromised=5", "--estimator=relay", "--stay"
    )
    kinds = {
        "rviz_default_plugins/Map": OccupancyGrid,
        "rviz_default_plugins/MarkerArray": MarkerArray,
    }
    for file in ("team.rviz", "robot.rviz"):
        config = yaml.safe_load(shipped(file).read_text())["Visualization Manager"]
        for display in config["Displays"]:
            if display["Topic"]["Value"] == "odom":  # a physical robot's own
                continue
            asked, kind = display["Topic"], kinds[display["Class"]]
            topic = asked["Value"] if asked["Value"][0] == "/" else f"/robot_0/{asked['Value']}"
            qos = QoSProfile(
                depth=asked["Depth"],
                reliability={"Reliable": ReliabilityPolicy.RELIABLE}[asked["Reliability Policy"]],
                durability={"Transient Local": DurabilityPolicy.TRANSIENT_LOCAL}[
                    asked["Durability Policy"]
                ],
            )
            message = lab.more(lab.watch(topic, kind, qos), 1)
            [publisher] = lab.probe.get_publishers_info_by_topic(topic)
            assert qos_check_compatible(publisher.qos_profile, qos)[0] != QoSCompatibility.ERROR
            parts = message.markers if kind is MarkerArray else [message]
            assert {part.header.frame_id for part in parts} == {
                config["Global Options"]["Fixed Frame"]
            }
    markers = lab.watch("/monitor/markers", MarkerArray)
    lab.until(lambda: markers and "distrusted" in {marker.ns for marker in markers[-1].markers})
    names = [(marker.ns, marker.id) for marker in markers[-1].markers]
    assert len(set(names)) == len(names)
    assert (cells_of(lab.more(lab.watch("/monitor/claim"), 1)) == 100).sum() == 36 * 36
    assert load_map(lab.call("/monitor/save_map").message).values.shape == (46, 46)


def test_a_monitor_and_an_adversary_beside_physical_robots(lab):
    lab.start("monitor", "--resolution=0.1")
    lab.start("adversary", "--ros-args", "-r", "__ns:=/c", "-p", "attack:=invert")
    for name in "abc":
        lab.robot(name, estimator="relay", neighbours=list("abc"), report=True)
        lab.publisher(f"/{name}/{'true_patch' if name == 'c' else 'patch'}").publish(grid(room()))
    maps, claims = lab.watch("/monitor/map"), lab.watch("/monitor/claim")
    walls = {tuple(cell) for cell in np.argwhere(room()).tolist()}
    lab.until(lambda: claims and where(claims[-1], 0) == walls)
    lab.until(lambda: maps and where(maps[-1], 100) == walls)
