import numpy as np
import pytest

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.team_map.prior import PRIOR, brought_up_to_date, read_prior

from support.buildings import bent, drift, level_at, office, seen
from support.rooms import painted
from support.team_maps import Floor
from support.tiles import CELL, FRAMES, PLAN, WIDTH, part

SAVED = Pose(-30.0, 12.0, 0.8)
CRATE, PALLET, GLASS = np.s_[66:72, 33:39], np.s_[70:80, 100:112], np.s_[12:26, 64:66]


def woken(saved=PLAN, names="a", **options):
    return Floor(names, known=False, prior=part(0, WIDTH, SAVED, saved), **options)


def test_a_robot_that_wakes_anywhere_has_the_whole_building():
    floor = woken(names="b")
    floor.sees("b", columns=(100, 200))
    floor.talk(1)
    assert (floor.levels("b")[PLAN == 100] == 100).mean() > 0.95
    assert (floor.levels("b") == PLAN).mean() > 0.95
    assert floor.merged("b").well and floor.merged("b").used == ["b"]


def test_a_bare_floor_plan_serves_a_furnished_building():
    floor = woken(PLAN)
    floor.sees("a", office(3), (0, 130))
    floor.talk(1)
    assert np.array_equal(floor.levels("a")[:, :128], office(3)[:, :128])
    assert (floor.levels("a")[:, 132:] == PLAN[:, 132:]).mean() > 0.99


def test_a_map_of_another_building_is_not_used_and_says_why():
    floor = woken(office(1))
    floor.sees("a", columns=(0, 130))
    floor.talk(1)
    assert (floor.levels("a")[:, 130:] == -1).all() and floor.merged("a").unplaced_priors[PRIOR]


@pytest.mark.parametrize("keep", [False, True])
def test_it_gives_way_to_what_the_robot_sees_except_for_kept_walls(keep):
    floor = woken(painted(PLAN, GLASS, 100), keep_prior_walls=keep)
    floor.sees("a", painted(PLAN, PALLET, 100), (0, 130))
    floor.talk(1)
    assert (floor.levels("a")[PALLET] == 100).all()
    assert (floor.levels("a")[GLASS] == 100 * keep).all()


def test_one_team_mate_does_not_open_its_walls_and_two_do():
    floor, crate = woken(names="abc"), np.s_[129:131, 209:211]
    floor.sees("a", columns=(0, 130))
    for name, level in (("b", 100), ("c", 0)):
        floor.sees(name, painted(PLAN, np.s_[120:140, 200:220], 0), (60, WIDTH))
        floor.talk(8)
        assert name in floor.merged("a").used and (floor.levels("a")[crate] == level).all()


def test_it_is_saved_on_its_own_cells_with_only_the_changes():
    prior, now = part(0, WIDTH, SAVED), painted(painted(PLAN, PALLET, 100), CRATE, 0)
    floor = Floor("b", known=False, prior=prior)
    floor.robots["b"].measure(seen(now, -1, 14, FRAMES["b"], 0.05), "map")
    floor.talk(1)
    merged = floor.merged("b")
    saved = brought_up_to_date(prior, merged.warps[PRIOR].inverse(), merged.raster)
    row, col = (round(-v / CELL) for v in prior.origin.inverse().compose(saved.origin)[1::-1])
    levels = saved.levels[row : row + PLAN.shape[0], col : col + WIDTH]
    assert (levels[PALLET] == 100).all() and (levels[CRATE] == 0).all()
    assert set(map(tuple, np.argwhere(levels != now) // 100)) <= {(0, 0), (0, 1)}
    assert (levels != now).sum() < 60  # the pallet's rim


def test_goals_in_its_frame_hold_in_a_map_that_has_drifted():
    prior, drawn = part(0, WIDTH, SAVED, office()), drift(0.9)
    floor = Floor("b", known=False, prior=prior)
    floor.robots["b"].measure(bent(office(), drawn, frame=FRAMES["b"]), "map")
    floor.talk(1)
    merged = floor.merged("b")
    for goal in (2 + 2j, 23 + 14j):
        here = complex(*FRAMES["b"].inverse().apply(*np.array([drawn(np.array(goal))]).view(float)))
        there = merged.warps[PRIOR].near(here).apply(*SAVED.inverse().apply(goal.real, goal.imag))
        assert abs(complex(*there) - here) < 0.1
    saved = brought_up_to_date(prior, merged.warps[PRIOR], merged.raster)
    places = SAVED.inverse().apply(*((np.argwhere(office() == 0)[::50, ::-1] + 0.5) * CELL).T)
    assert np.mean([level_at(saved, x, y) == 0 for x, y in zip(*places, strict=True)]) > 0.99


def test_a_bad_prior_names_the_setting_and_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"prior_map: .*none\.yaml"):
        read_prior(tmp_path / "none.yaml")
    (tmp_path / "blank.pgm").write_bytes(b"P5 2 2 255 " + b"\xfe" * 4)
    (tmp_path / "blank.yaml").write_text(
        "{image: blank.pgm, resolution: 0.05, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    with pytest.raises(InputError, match="needs both walls and free space"):
        read_prior(tmp_path / "blank.yaml")
