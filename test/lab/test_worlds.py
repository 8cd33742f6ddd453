import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery import InputError, Map, save_map
from resilient_field_recovery.grid.cells import Grid
from resilient_field_recovery.grid.compare import misclassified
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.lab.attacks import corrupt
from resilient_field_recovery.lab.build import build_world
from resilient_field_recovery.lab.carmen import read_log
from resilient_field_recovery.lab.lidar import cast
from resilient_field_recovery.lab.radio import Receiver
from resilient_field_recovery.lab.reference import counting_map
from resilient_field_recovery.lab.scenario import Scenario
from resilient_field_recovery.lab.simulation import Simulation

from support.teams import room


def test_the_default_world_is_the_papers():
    world = build_world(Scenario())
    assert (world.robots, world.compromised.sum(), len(world.edges)) == (400, 45, 1482)
    assert (world.truth.box.shape, world.patch_side, world.window) == ((230, 230), 37, 73)
    assert np.unique(world.truth.cells).tolist() == list(range(101))


def test_attacks_change_only_what_the_robot_sees():
    patch = Grid.at(0, 0, np.int8([[-1, 0, 30, 100]]))
    told = {a: corrupt(a, patch).cells[0].tolist() for a in ("saturate", "erase", "invert")}
    assert told == {
        "saturate": [-1, 100, 100, 100],
        "erase": [-1, 0, 0, 0],
        "invert": [-1, 100, 70, 0],
    }
    assert (corrupt("phantom", Grid.at(0, 0, np.zeros((20, 20), np.int8))).cells > 0).sum() == 16


def test_the_radio_loses_and_delays_as_told():
    receiver = Receiver(Scenario(loss=0.3, delay=2), 0, 2)
    lateness = [
        now - sent
        for now in range(5000)
        for sent in receiver.carry(now, {"robot_1": [now]}).get("robot_1", [])
    ]
    assert np.bincount(lateness) / 5000 == pytest.approx([0.7 / 3] * 3, abs=0.02)


def test_the_lidar_measures_a_room():
    scan = cast(room(), 0.1, Pose(0.5, 0.4, np.pi / 2), reach=1.0, beams=4)
    np.testing.assert_allclose(scan.ranges, [0.3, np.inf, 0.6, 0.4], atol=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_robots_roam_a_connected_floor_plan_and_read_it_well(seed):
    world = build_world(Scenario(world="floorplan", seed=seed, robots=3))
    assert ndimage.label(world.truth.cells == 0)[1] == 1
    start, farthest = world.positions, 0
    for _ in range(80):
        world.advance()
        assert (world.truth.cells[tuple(world.positions.T)] == 0).all()
        farthest = np.maximum(farthest, np.hypot(*(world.positions - start).T))
    assert farthest.min() > 20
    for patch in world.patches:
        wrong = misclassified(patch.values().cells, world.truth.on(patch.box).values().cells)
        assert wrong.sum() < 0.003 * (patch.cells >= 0).sum()


def test_robots_stand_in_free_space_on_a_map():
    values = np.where(room(60) > 0, 255.0, 0.0)
    values[35:, 20:] = np.nan
    save_map("m.yaml", Map(values, 0.05))
    world = build_world(Scenario(map="m.yaml", robots=30))
    assert (values[tuple(world.positions.T)] == 0).all()
    assert len(np.unique(world.positions, axis=0)) == 30


def test_a_log_by_hand():
    text = "# note\nODOM 1 2\nFLASER 3 1.0 81.83 2.0 5 6 0.5 0 0 0 1 host 1\r\n"
    Path("a.log").write_bytes(gzip.compress(text.encode()))
    [(pose, scan)] = read_log(Path("a.log"), 10)
    assert pose == (5, 6, 0.5)
    np.testing.assert_allclose(np.degrees(scan.angles), [-90, 0, 90])
    np.testing.assert_array_equal(scan.ranges, [1, np.nan, 2])
    Path("a.log").write_text(text + "FLASER 3 1.0 2.0")
    with pytest.raises(InputError, match="line 4"):
        read_log(Path("a.log"), 10)


@pytest.mark.parametrize(("estimator", "rounds"), [("live", 30), ("relay", 5)])
def test_the_intel_log_with_wall_erasers(shared, estimator, rounds):
    log = str(shared / "laser" / "intel-corrected.log.gz")
    simulation = Simulation(Scenario(laser_log=log, estimator=estimator, attack="erase", robots=10))
    simulation.run(rounds)
    back = simulation.world.origin.inverse()
    scans = [(back.compose(pose), scan) for pose, scan in read_log(Path(log), 10.0)]
    score = Routes(counting_map(scans, 0.1), 0.1).score(simulation.estimates()[0].levels())
    assert score.walls_opened < 0.005 and score.routes_lost < 0.03
