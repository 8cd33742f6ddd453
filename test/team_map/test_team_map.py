import numpy as np
import pytest

from resilient_field_recovery import InputError, limits
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.map_team import MapTeam, finish
from resilient_field_recovery.peers.tiles.exchange import RATE

from support.team_maps import THIRDS, measured, robot, told, with_thirds
from support.tiles import (
    CELL,
    FRAMES,
    PLAN,
    ROSTER,
    WIDTH,
    part,
    snapshot,
    wrong,
)


def with_blocks(plan, left, right):
    """False walls in the middle of rooms."""
    false = plan.copy()
    for row in (14, 68, 120):
        false[row : row + 2, left:right] = 100
    return false


def test_each_robot_in_a_line_has_the_building_in_its_own_frame():
    team = MapTeam(map(robot, "abc"), ["ab", "bc"])
    for name, columns in THIRDS.items():
        team.robots[name].measure(part(*columns, FRAMES[name]), f"{name}/map")
    team.run(4, "ac")
    a, c = team.robots["a"].merger.merged, team.robots["c"].merger.merged
    assert (wrong(a.raster), a.maps["a"].frame_id, a.unplaced, a.distrusted, a.doubts) == (
        0,
        "a/map",
        {},
        {},
        {},
    )
    assert c.poses["a"] == pytest.approx(FRAMES["c"].inverse(), abs=0.02)
    assert c.raster.origin.yaw == 0
    assert (c.raster.levels >= 0).sum() == pytest.approx(PLAN.size, rel=0.02)


def test_a_lone_robot_has_its_own_map_cell_for_cell():
    graded = Raster(np.array([[-1, 20, 65], [-1, 0, 100]], np.int8), 0.05, Pose(-0.137, 0.075))
    raster = measured(robot(), graded).raster
    assert raster.levels.tolist() == [[-1, 0, 100], [-1, 0, 100]]
    assert raster.origin == pytest.approx(graded.origin)


def test_a_fine_map_is_coarsened_with_its_walls_closed():
    fine = np.zeros((40, 40), np.int8)
    fine[:, 21] = 100
    raster = measured(robot(), Raster(fine, 0.0125, Pose())).raster
    assert (raster.resolution, raster.levels.tolist()) == (0.05, [[0] * 5 + [100] + [0] * 4] * 10)


def test_a_map_that_cannot_be_placed_is_held_until_it_can():
    a = robot()
    measured(a, part(0, 50))
    merged = told(a, "b", part(60, WIDTH, FRAMES["b"]))
    assert (list(merged.unplaced), merged.raster.levels.shape[1]) == (["b"], 50)
    assert wrong(measured(a, part(0, 140)).raster) == 0


def test_known_start_poses_place_maps_that_do_not_overlap_until_slam_restarts():
    site = Pose(50.0, 1.0, 0.3)
    a = robot(start_poses={name: site.compose(FRAMES[name]) for name in "ab"})
    measured(a, part(0, 100))
    assert wrong(told(a, "b", part(100, WIDTH, FRAMES["b"])).raster) == 0
    assert list(told(a, "b", part(150, WIDTH, FRAMES["c"])).unplaced) == ["b"]


def test_a_large_loop_closure_is_no_restart_and_keeps_the_start_pose():
    a, bent = robot(start_poses={"a": Pose(), "b": Pose(10.0, 0.0)}), PLAN.copy()
    bent[:, 140:] = np.roll(PLAN[:, 140:], (9, 6), axis=(0, 1))
    before, after = (part(100, WIDTH, Pose(10.0, 0.0), plan) for plan in (bent, PLAN))
    measured(a, part(0, 100))
    generation = told(a, "b", before).maps["b"].generation
    assert wrong(told(a, "b", after).raster) == 0
    assert a.merger.merged.maps["b"].generation != generation


@pytest.mark.parametrize("moved", [True, False], ids=["elsewhere", "only the node"])
def test_a_robot_with_no_store_learns_from_the_team_whether_it_has_left_its_start(moved):
    a, b = (robot(name, start_poses=FRAMES) for name in "ab")
    a.measure(part(0, 100), "map")
    b.measure(part(170, WIDTH, FRAMES["b"]), "map")
    MapTeam([a, b], ["ab"]).run(4, "ab")
    assert set(b.merger.merged.poses) == {"a", "b"}

    b = robot("b", boot=2, start_poses=FRAMES)
    b.measure(part(105, 165, FRAMES["l"]) if moved else part(160, WIDTH, FRAMES["b"]), "map")
    team = MapTeam([a, b], ["ab"])
    team.links = [("a", "nobody"), ("b", "nobody")]  # out of range at first
    team.run(30, "b")
    team.links, placed = [("a", "b")], set()
    for _ in range(30):
        team.run(1 / RATE, "b")
        placed |= b.merger.merged.poses.keys()
    late = robot("c", start_poses=FRAMES)
    late.measure(part(0, 50, FRAMES["c"]), "map")
    MapTeam([b, late], ["bc"]).run(4, "c")
    assert ("a" in placed, "b" in late.merger.merged.poses) == (not moved, not moved)


def test_a_neighbour_that_offers_a_robot_its_old_map_and_never_sends_it_cannot_silence_it():
    a, liar = robot(), robot("l")
    liar.exchange.hold(snapshot(part(0, 50), "a", boot=0))
    liar.exchange._uploads.take = lambda *_: None
    a.measure(part(0, 100), "map")
    MapTeam([a, liar], ["al"]).talk(25)
    assert liar.exchange.cache.snapshots["a"].raster().levels.shape[1] == 100


def test_an_own_map_whose_upright_grid_is_over_the_limit_is_refused():
    a, strip = robot(), np.zeros((40, 40_000), np.int8)
    measured(a, part(0, 60))
    with pytest.raises(InputError, match="over the limit of 64,000,000"):
        a.measure(Raster(strip, 0.05, Pose(yaw=0.7)), "map")
    finish(a)
    assert np.array_equal(a.merger.merged.raster.levels, PLAN[:, :60])


def test_a_robot_that_hears_of_a_restart_late_does_not_use_the_start_pose():
    b = robot("b")
    for frame in "bc":
        b.measure(part(150, WIDTH, FRAMES[frame]), "map")
        MapTeam([b], []).run(11, "")
    a = robot(start_poses=FRAMES)
    a.measure(part(0, 100), "map")
    MapTeam([a, b], ["ab"]).run(4, "a")
    assert list(a.merger.merged.unplaced) == ["b"]


def test_known_start_poses_are_refined():
    a = robot(start_poses={"a": Pose(), "b": FRAMES["b"].compose(Pose(0.3, -0.2, 0.02))})
    measured(a, part(0, 140))
    assert wrong(told(a, "b", part(60, WIDTH, FRAMES["b"])).raster) == 0


def test_a_loop_closure_leaves_no_ghost():
    a, bent = with_thirds(), PLAN.copy()
    bent[:, 200:] = np.roll(PLAN[:, 200:], 9, axis=0)
    assert wrong(told(a, "c", part(*THIRDS["c"], FRAMES["c"], bent)).raster) > 0.005
    assert wrong(told(a, "c", part(*THIRDS["c"], FRAMES["c"])).raster) == 0


def test_a_restarted_map_is_never_drawn_at_its_old_pose_and_is_placed_afresh():
    a = with_thirds()
    a.exchange.hold(snapshot(part(120, 220, FRAMES["l"]), "c", boot=2))
    a.step({})
    a.unpack(), a.merger.draw()
    assert a.merger.merged.raster.levels.shape == (PLAN.shape[0], 190)
    finish(a)
    assert a.merger.merged.poses["c"] == pytest.approx(FRAMES["l"], abs=0.02)
    assert np.array_equal(a.merger.merged.raster.levels, PLAN[:, :220])


def test_when_its_own_slam_restarts_the_building_moves_to_the_new_frame():
    a = robot()
    measured(a, part(0, 140, FRAMES["l"]))
    told(a, "b", part(80, WIDTH, FRAMES["b"]))
    a.measure(part(0, 65), "a/map")
    a.prepare()
    assert a.merger.merged.raster.levels.shape == (PLAN.shape[0], 65)
    finish(a)  # through its earlier map, which also fills the gap
    assert wrong(a.merger.merged.raster) == 0


def test_one_liar_spoils_nothing_that_a_robot_read_and_is_named():
    a = robot()
    measured(a, part(0, WIDTH))
    merged = told(a, "l", part(0, WIDTH, FRAMES["l"], with_blocks(PLAN, 20, 120)))
    assert (wrong(merged.raster), list(merged.doubts), merged.distrusted) == (0, ["l"], {})


def test_a_contradicted_map_goes_with_what_was_placed_only_through_it():
    a = robot()
    measured(a, part(0, 130))
    told(a, "l", part(0, 200, FRAMES["l"]))
    striped = PLAN.copy()
    striped[:, 5:125:8] = 100
    told(a, "l", part(0, 200, FRAMES["l"], striped))
    assert "c" in told(a, "c", part(135, WIDTH, FRAMES["c"])).poses
    merged = told(a, "b", part(0, 125, FRAMES["b"]))
    assert (list(merged.distrusted), list(merged.unplaced)) == (["l"], ["c"])
    assert np.array_equal(merged.raster.levels, PLAN[:, :130])


def test_a_revoked_map_goes_with_what_was_placed_only_through_it():
    a = with_thirds()
    a.exchange.use_roster({name: key for name, key in ROSTER.items() if name != "b"})
    a.step({})
    a.unpack(), a.merger.draw()  # before the poses have been worked out again
    assert np.array_equal(a.merger.merged.raster.levels, PLAN[:, :110])
    finish(a)
    assert (list(a.merger.merged.poses), list(a.merger.merged.unplaced)) == (["a"], ["c"])


def test_a_vast_map_does_not_crowd_the_others_off_the_canvas(monkeypatch):
    monkeypatch.setattr(limits, "MAP_CELLS", 401 * PLAN.shape[0])
    a = robot(start_poses=dict.fromkeys("abc", Pose()))
    measured(a, part(0, 100))
    told(a, "b", Raster(np.zeros((10, 300), np.int8), CELL, Pose(-30.0, 0.0)))
    merged = told(a, "c", part(100, WIDTH))
    assert (list(merged.unplaced), wrong(merged.raster)) == (["b"], 0)


@pytest.mark.parametrize("cells", [np.full((3, 3), -1), np.full((1, 1), 100), np.zeros((1, 3000))])
def test_odd_maps_harm_nothing(cells):
    a, odd = robot(), Raster(cells.astype(np.int8), CELL, Pose(1e6, 0, 1))
    measured(a, part(0, 60))
    assert np.array_equal(told(a, "l", odd).raster.levels, PLAN[:, :60])
    assert measured(a, odd).raster.levels.size
