"""What a robot does first when it is short of CPU. Each piece of its work takes a second."""

from itertools import count, pairwise

import pytest

from resilient_field_recovery.lab.map_team import MapTeam
from resilient_field_recovery.merging.pace import Pace, Ration
from resilient_field_recovery.peers.tiles.exchange import RATE

from support.rooms import painted
from support.team_maps import THIRDS, with_thirds
from support.tiles import FRAMES, PLAN, part, snapshot, wrong


@pytest.fixture
def busy():
    """A robot that has spent all that it may, and a function that runs it for some seconds."""
    a, boots = with_thirds(), count(2)
    pace = Pace(a.merger, 0.001, clock=lambda: a.exchange.round / RATE, cpu=count().__next__)

    def run(seconds, raster=None):
        if raster:
            a.exchange.hold(snapshot(raster, "c", boot=next(boots)))
        for _ in range(seconds):
            MapTeam([a], []).talk(1)
            a.unpack()
            while pace.match():
                pass
            pace.draw()
        return a.merger.merged

    run(1, third(painted(PLAN, (2, 200), 100)))
    run(1, part(120, 238, FRAMES["c"]))
    run(8, third(PLAN))
    run(60)
    run(1, third(painted(PLAN, (2, 210), 100)))
    run.pace, run.robot = pace, a
    return run


def third(plan):
    return part(*THIRDS["c"], FRAMES["c"], plan)


def test_a_wall_that_has_come_is_drawn_at_once(busy):
    built = painted(PLAN, (slice(70, 80), slice(220, 230)), 100)
    assert wrong(busy(1, third(built)).raster, built) == 0


def test_a_wall_that_only_flickers_waits_for_up_to_a_minute_and_the_wait_is_known(busy):
    flickered = painted(PLAN, (2, slice(220, 230)), 100)
    assert wrong(busy(20, third(flickered)).raster, flickered) > 0 and busy.pace.behind >= 20
    assert wrong(busy(41).raster, flickered) == 0


def test_a_wall_that_has_come_does_not_wait_for_what_flickers_in_other_maps(busy):
    flickered = painted(PLAN, (2, slice(20, 30)), 100)
    built = painted(PLAN, (slice(70, 80), slice(220, 230)), 100)
    busy.robot.measure(part(*THIRDS["a"], FRAMES["a"], flickered), "map")
    busy(1, third(built))
    assert wrong(busy(1, third(built)).raster, painted(built, (2, slice(20, 30)), 100)) == 0
    drawn = busy.robot.merger.drawn.merged.maps
    assert drawn["a"] is not busy.robot.merger.merged.maps["a"]


def test_a_map_that_starts_anew_is_placed_at_once(busy):
    merged = busy(1, part(120, 220, FRAMES["l"]))
    assert merged.poses["c"] == pytest.approx(FRAMES["l"], abs=0.02)


@pytest.mark.parametrize(("share", "wait"), [(0.1, 10), (0.0001, 60)])
def test_work_keeps_to_its_share_and_never_waits_over_a_minute(share, wait):
    now, times = 0, []
    ration = Ration(lambda: now, count().__next__)
    for now in range(1000):
        if ration.due:
            ration.spend(lambda: True, share)
            times.append(now)
    assert {later - earlier for earlier, later in pairwise(times[-5:])} == {wait}
