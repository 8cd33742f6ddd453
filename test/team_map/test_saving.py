"""What `save_map` writes from day to day, and when it refuses."""

import shutil

import numpy as np
import pytest
import yaml

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.cells import Box
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.lab.analysis.reach import regions
from resilient_field_recovery.merging.saved import raster_of
from resilient_field_recovery.peers.tiles.exchange import TileExchange
from resilient_field_recovery.team_map.prior import read_prior
from resilient_field_recovery.team_map.robot import TeamMap
from resilient_field_recovery.team_map.saving import save

from support.buildings import bent, drift, office, with_a_side_room
from support.days import ALL, DOCKS, NEAR, OFFICE, Days
from support.rooms import painted
from support.team_maps import measured, robot
from support.tiles import CELL, WIDTH, checker, part, signer

WEST, EAST = (0, 150), (70, WIDTH)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "building.yaml"


def saved(team, name, path):
    save(team.robots[name], path)
    return raster_of(path, name)


def agreement(raster, frame):
    """The share of the office's cells that a map has right, if its frame lies at this pose."""
    placed = Raster(raster.levels, raster.resolution, frame.compose(raster.origin))
    return (resample(placed, Box(0, 0, *OFFICE.shape), CELL).cells == OFFICE).mean()


def refused(team, path, text, prior=None):
    before = {file: file.read_bytes() for file in path.parent.glob("building*")}
    with pytest.raises(InputError, match=text):
        save(team, path, prior)
    assert {file: file.read_bytes() for file in path.parent.glob("building*")} == before


def test_every_robot_saves_in_one_frame_even_after_its_first_run_is_pruned(tmp_path, path):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    for day in range(5):
        for name in "ab":
            assert agreement(saved(team, name, path), DOCKS["a"]) > 0.96
        team.morning(wakes={"a": Pose(3.0, 7.0, day), "b": Pose(20.0, 3.0, -day)})
        team.maps(a=WEST, b=EAST)
    assert 1_750_086_400 not in [key.run for key in team.robots["b"].holdings.runs]


def test_the_frame_outlasts_the_disk_of_the_robot_that_founded_it(tmp_path, path):
    team = Days(tmp_path).maps(a=WEST, b=EAST).morning().maps()
    shutil.rmtree(tmp_path / "a")
    team.morning(wakes={"a": Pose(3.0, 7.0, 2.0)}).maps(a=WEST, b=NEAR["b"]).settle()
    assert agreement(saved(team, "a", path), DOCKS["a"]) > 0.96


def test_start_poses_give_the_building_its_frame(tmp_path, path):
    team = Days(tmp_path, start_poses={name: DOCKS[name] for name in "ab"}).maps(a=WEST, b=EAST)
    assert agreement(saved(team.morning().maps(), "b", path), Pose()) > 0.98


def test_the_saved_map_is_not_bent_as_each_day_s_slam_is(tmp_path, path):
    team = Days(tmp_path, "a")
    for metres in 0, 0.9, 0.6, 0.9, 0.9:
        team.robots["a"].measure(bent(OFFICE, drift(metres), frame=DOCKS["a"]), "map")
        assert agreement(saved(team.settle(), "a", path), DOCKS["a"]) > 0.94
        team.morning()


def test_a_watcher_saves_in_that_frame_and_a_robot_with_only_the_file_finds_places(tmp_path, path):
    team = Days(tmp_path).maps(a=WEST, b=EAST)
    team.names("b", "kitchen", 20, 3, 1)
    team.settle().morning("abc", wakes={"a": Pose(3.0, 7.0, 2.0), "c": DOCKS["a"]})
    exchange = TileExchange(signer("d"), checker(), 5.0, 50_000, ["d"])
    team.robots["d"], team.frames["d"] = TeamMap(exchange, store=tmp_path), DOCKS["a"]
    team.links.append(("a", "d"))
    file = saved(team.maps(a=(0, 100), b=NEAR["b"]), "d", path)
    assert agreement(file, DOCKS["a"]) > 0.96
    team.robots["c"].measure(file, "map"), team.settle()
    for name in "cd":
        assert team.goal(name, "kitchen") == pytest.approx((20, 3, 1), abs=0.1)
        assert team.mates(name)["b"].is_near(DOCKS["b"], 0.1, 0.05)


def test_it_refuses_until_the_building_is_placed(tmp_path, path):
    team = Days(tmp_path, "a").maps(a=ALL)
    saved(team, "a", path)
    a = team.morning(wakes={"a": Pose(20.0, 3.0, 1.0)}).robots["a"]
    a.measure(Raster(np.zeros((45, 45), np.int8), CELL, Pose()), "map")
    team.settle()
    refused(a, path, "not saved, since the building that a mapped earlier is not placed")
    assert agreement(saved(team.maps(a=EAST), "a", path), DOCKS["a"]) > 0.96


def test_with_no_store_a_large_file_is_not_replaced_by_a_small_map(path):
    measured(a := robot(), part(0, WIDTH))
    save(a, path)
    measured(a := robot(boot=2), part(0, 20))
    refused(a, path, r"has 35\d m2 of floor, and the map now lacks about 32\d m2")


@pytest.mark.parametrize(
    ("plan", "columns", "text"),
    [(OFFICE, (0, 200), "now lacks about 5. m2"), (office(7), ALL, "or in another frame")],
)
def test_a_robot_with_an_empty_store_does_not_spoil_the_file(tmp_path, path, plan, columns, text):
    saved(Days(tmp_path / "one", "a").maps(a=ALL), "a", path)
    team = Days(tmp_path / "two", "a")
    team.frames["a"] = DOCKS["a" if plan is OFFICE else "b"]
    refused(team.maps(plan, a=columns).robots["a"], path, text)


def test_the_shadows_of_new_furniture_are_no_reason_to_refuse(tmp_path, path):
    saved(Days(tmp_path / "one", "a").maps(a=ALL), "a", path)
    shadows = (np.indices(OFFICE.shape) % 50 // 8 == 3).all(axis=0)
    team = Days(tmp_path / "two", "a").maps(painted(OFFICE, shadows, -1), a=ALL)
    assert 0.95 < agreement(saved(team, "a", path), DOCKS["a"]) < 0.99


def test_a_room_whose_door_is_now_shut_is_not_lost_unless_doors_are_to_stay_shut(path):
    opened, shut = (Raster(cells, CELL, Pose()) for cells in with_a_side_room())
    for doors, level in ("open", 0), ("shut", 100):
        measured(a := robot(prior=opened, doors=doors), shut)
        save(a, path, opened)
        assert (raster_of(path, "").levels[30:32, 28:32] == level).all()


def test_places_are_written_for_nav2_as_text(tmp_path, path):
    team, odd = Days(tmp_path).maps(a=WEST, b=EAST), "!!python/x: [*a] #"
    for name in "dock", odd:
        team.names("b", name, *DOCKS["a"].compose(Pose(18, 2, np.pi / 3)))
    saved(team.settle().morning().maps(), "b", path)
    written = yaml.safe_load((tmp_path / "building.places.yaml").read_text())
    assert written["docks"].keys() == written["waypoints"].keys() == {"dock", odd}
    dock, waypoint = written["docks"]["dock"], written["waypoints"]["dock"]
    assert dock == {"type": "", "frame": "map", "pose": pytest.approx([18, 2, 1.047], abs=0.05)}
    assert waypoint["orientation"] == pytest.approx([0.866, 0, 0, 0.5], abs=0.02)
    assert waypoint["pose"] == pytest.approx([18, 2, 0], abs=0.05)


def test_a_file_of_places_that_somebody_else_wrote_is_left(tmp_path, path):
    (file := tmp_path / "building.places.yaml").write_text("docks: {}\n")
    with pytest.raises(InputError, match="will not replace"):
        saved(Days(tmp_path, "a").maps(), "a", path)
    assert file.read_text() == "docks: {}\n" and path.exists()


def nights(first, run, path, count):
    """The map after each night on which it is saved over the prior, from the very same run."""
    measured(a := robot(), first)
    save(a, path)
    for _ in range(count):
        prior = read_prior(path)
        measured(a := robot(prior=prior), run)
        save(a, path, prior)
        yield read_prior(path)


def test_saving_over_the_prior_each_night_takes_in_the_changes_and_then_nothing(path):
    now = painted(OFFICE, np.s_[60:70, 120:132], 100)
    first, *later = nights(
        part(0, WIDTH, plan=OFFICE), bent(now, drift(0.6), frame=DOCKS["b"]), path, 3
    )
    counts = [(one.levels == 100).sum() - (OFFICE == 100).sum() for one in (first, *later)]
    assert 100 < counts[0] < 160 and max(counts) == counts[0]


@pytest.mark.parametrize(
    "pair", ["ipa_office/a/map ipa_office/b/map", "gdc_floor3/3ne gdc_floor3/3ne-real-new"]
)
def test_nor_does_it_thicken_real_walls_or_close_a_corridor(path, shared, pair):
    """The second run of gdc_floor3 has two doors shut, behind which lies half of the floor."""
    first, run = (raster_of(shared / "runs" / f"{name}.yaml", name) for name in pair.split())
    maps = list(nights(first, run, path, 3))
    measured(a := robot(), first)
    maps.insert(0, a.merger.merged.raster)
    walls = [(one.levels == 100).sum() for one in maps]
    reach = [np.bincount(parts[parts > 0]).max() for parts in map(regions, maps)]
    assert walls[1] < 1.4 * walls[0] and max(walls[2:]) < 1.02 * walls[1]
    assert min(reach[1:]) > 0.93 * reach[0]
