"""What a robot does first when it is short of CPU."""

import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.lab.map_team import MapTeam
from resilient_field_recovery.merging.pace import Pace
from resilient_field_recovery.peers.tiles.exchange import RATE

from support.team_maps import THIRDS, measured, robot, told, with_thirds
from support.tiles import FRAMES, PLAN, part, snapshot, wrong


def paced(a, pace, seconds, change=None):
    """Run a robot that is short of CPU, and count the drawings and the pieces of placing."""
    drawn = placed = 0
    for second in range(seconds):
        if change:
            a.measure(change(second), "a/map")
        MapTeam([a], []).talk(1)
        a.unpack()
        drawn += pace.draw(True)
        placed += sum(iter(lambda: pace.place(True), False))
    return drawn, placed


def test_a_robot_that_is_short_of_cpu_saves_it_for_new_frames_and_final_maps():
    a = with_thirds()
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)

    def growing(second):
        return part(0, 110 + second % 2)

    assert paced(a, pace, 15, growing)[1] <= 4  # every map is placed, so none is refined yet
    assert paced(a, pace, 20, growing) == (5, 0)
    paced(a, pace, 7)
    assert not a.merger.draw(thorough=False)
    paced(a, pace, 20)  # a change that shifts no wall waits up to a minute
    assert not a.merger.place()
    a.exchange.hold(snapshot(part(120, 220, FRAMES["l"]), "c", boot=2))
    paced(a, pace, 2, growing)
    assert a.merger.merged.poses["c"] == pytest.approx(FRAMES["l"], abs=0.02)


def test_but_it_draws_a_wall_that_has_come_at_once_and_judges_the_maps_later():
    a, built = with_thirds(), PLAN.copy()
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)
    paced(a, pace, 18)
    built[70:80, 220:230] = 100
    a.exchange.hold(snapshot(part(*THIRDS["c"], FRAMES["c"], built), "c", boot=2))
    paced(a, pace, 1)
    assert wrong(a.merger.merged.raster, built) == 0 and a.merger.provisional
    paced(a, pace, 61)
    assert wrong(a.merger.merged.raster, built) == 0 and not a.merger.provisional


def test_a_placed_map_is_fitted_again_soon_only_if_its_walls_have_shifted():
    a, boxed = with_thirds(), PLAN.copy()
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)
    paced(a, pace, 7)
    boxed[70:73, 220:223] = 100
    a.exchange.hold(snapshot(part(*THIRDS["c"], FRAMES["c"], boxed), "c", boot=2))
    assert paced(a, pace, 25)[1] == 0 and wrong(a.merger.merged.raster, boxed) == 0
    assert paced(a, pace, 31)[1] and not a.merger.place()
    slid, generation = FRAMES["c"].compose(Pose(0.15, 0.15)), a.merger.maps["c"].generation
    a.exchange.hold(snapshot(part(*THIRDS["c"], slid, boxed), "c", boot=3))
    assert paced(a, pace, 8)[1]
    a.merger.draw()
    assert a.merger.maps["c"].generation == generation
    assert a.merger.merged.poses["c"] == pytest.approx(slid, abs=0.03)


def test_a_map_that_leaps_in_size_is_placed_at_once():
    a = robot()
    measured(a, part(*THIRDS["a"]))
    told(a, "b", part(130, 190, FRAMES["b"]))
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)
    paced(a, pace, 16, lambda second: part(0, 110 + second % 2))
    a.exchange.hold(snapshot(part(*THIRDS["b"], FRAMES["b"]), "b", boot=2))
    paced(a, pace, 2, lambda second: part(0, 110 + second % 2))
    assert "b" in a.merger.merged.poses


def test_maps_do_not_count_as_still_while_the_drawing_rests(monkeypatch):
    a = with_thirds()
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)
    paced(a, pace, 16, lambda second: part(0, 110 + second % 2))
    paced(a, pace, 1, lambda _: part(0, 130))
    MapTeam([a], []).talk(30)
    monkeypatch.setattr(a.merger, "place", lambda _, thorough: thorough)
    assert not pace.place(True) and pace.place(False)


def test_maps_that_creep_into_each_other_are_placed_with_no_cpu_to_spare():
    a = robot()
    measured(a, part(0, 110))
    told(a, "b", part(110, 260, FRAMES["b"]))
    pace = Pace(a.merger, 20, lambda: a.exchange.round / RATE)
    paced(a, pace, 16, lambda second: part(0, 110 + second % 2))
    assert "b" not in a.merger.merged.poses
    paced(a, pace, 45, lambda second: part(0, 112 + second))
    assert "b" in a.merger.merged.poses


def test_it_catches_up_ever_more_rarely(monkeypatch):
    a, now, calls = with_thirds(), 0, []
    pace = Pace(a.merger, 20, lambda: now)
    monkeypatch.setattr(a.merger, "place", lambda _, thorough: calls.append((now, thorough)))
    for now in range(14, 240):
        pace.place(now != 200)
    assert [when for when, _ in calls] == [14, 26, 50, 98, 194, 200, 212, 236]
    assert [when for when, thorough in calls if thorough] == [200]
