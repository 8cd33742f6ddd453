import math

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.scans.mapper import Scan
from resilient_field_recovery.grid.scans.patcher import Patcher
from resilient_field_recovery.grid.scans.track import Fix, Track

from support.scenes import ROOM, block, look, moved, noisy, strays, walls_of

CORRIDOR = block(-6, -1, 6, 1) + block(2, 0.7, 2.5, 1)
SHARES = np.linspace(0, 1, 5)


def patcher():
    return Patcher(0.05, 280, 30.0)


def test_each_beam_of_a_turning_lidar_is_placed_at_its_own_time():
    scan = look(ROOM, Pose(), turning=0.15, speed=0.1)
    timed, untimed = patcher(), patcher()
    timed.add(scan, 10 + 0.15 * SHARES, [Pose(0.1 * s, 0, 0.15 * s) for s in SHARES], 0)
    untimed.add(scan, [10], [Pose()], 0)
    assert strays(walls_of(timed.patch(0)), ROOM, metres=0.07) == 0
    assert strays(walls_of(untimed.patch(0)), ROOM, metres=0.07) > 200


@pytest.mark.parametrize(("first", "last"), [(0, 1), (-1, 0), (1, 0), (0, -1), (0, 0)])
def test_a_driver_that_times_its_beams_in_another_way_is_found_out(first, last):
    def yaw(time):
        return 0.5 * math.sin(2 * time)

    rng, mapper = np.random.default_rng(0), Patcher(0.05, 200, 1.0)
    for now in np.arange(0, 4, 0.1):
        begin, end = yaw(now + 0.1 * first), yaw(now + 0.1 * last)
        scan = noisy(look(ROOM, Pose(0, 0, begin), 360, turning=end - begin), rng)
        times = now + 0.1 * SHARES
        mapper.add(scan, 10 + times, [Pose(0, 0, yaw(time)) for time in times], now)
    assert strays(walls_of(mapper.patch(now)), ROOM) == 0


def drive(walls, jump, speed=0.3, spin=0.0, fixes=20):
    """The cells of each patch after the localisation, at `fixes` Hz, has jumped."""

    def true(time):
        return Pose(speed * time - 1, -0.3, spin * time)

    track, mapper, rng = Track(), patcher(), np.random.default_rng(0)
    for time in np.arange(0, 3, 1 / fixes):
        track.add(Fix(10 + time, jump.compose(true(time)) if time > 1.03 else true(time)))
    for now in np.arange(0, 2, 0.1):
        scan, stamps = look(walls, true(now), 360, turning=spin / 10), 10 + now + 0.1 * SHARES
        mapper.add(noisy(scan, rng), stamps, [track.at(stamp) for stamp in stamps], now)
        if now > 1.03 + 1 / fixes:
            yield walls_of(mapper.patch(now))


@pytest.mark.parametrize(
    ("walls", "jump", "motion"),
    [
        (ROOM, Pose(1, 0), {"speed": 0}),
        (ROOM, Pose(-0.7, 0.7), {"spin": 1.0}),
        (ROOM, Pose(0, 1), {"fixes": 2}),
        (ROOM, Pose(0.3, 0), {}),
        (ROOM, Pose(0, 0, 0.4), {}),
        (ROOM, Pose(3, 0, 3), {}),
        (CORRIDOR, Pose(1, 0), {"speed": 0.8}),
        (CORRIDOR, Pose(0, -1), {}),
    ],
)
def test_a_jump_leaves_no_ghost(walls, jump, motion):
    for cells in drive(walls, jump, **motion):
        assert len(cells) > 100 and strays(cells, moved(walls, jump), metres=0.15) == 0


@pytest.mark.parametrize(
    "poses",
    [
        [Pose()] * 5 + [Pose(0.25 * step) for step in range(5)],
        [Pose()] * 5 + [Pose(0, 0, 0.3 * step) for step in range(5)],
        [Pose()] * 5 + [Pose(-2, 1, 2)] * 3,
        [Pose(x, -1) for x in (-3, -2, -1, 0.2, 1.1, 2)],
    ],
    ids=["sudden_start", "sudden_turn", "carried", "sparse_log"],
)
def test_a_robot_that_really_moves_keeps_its_map(poses):
    mapper = patcher()
    for step, pose in enumerate(poses):
        scan = look(ROOM, pose, 360)
        if step > 2:  # from here on, only memory holds the lower wall
            scan.ranges[np.sin(scan.angles + pose.yaw) < 0] = np.nan
        mapper.add(scan, [10 + step / 10], [pose], step / 10)
    assert sum(row < -55 for row, _ in walls_of(mapper.patch(1))) > 80


def test_a_small_jump_in_heading_goes_once_it_is_plain_that_no_turn_has_begun():
    jump = Pose(0, 0, 0.15)
    _, *later = drive(ROOM, jump)
    assert [strays(cells, moved(ROOM, jump), metres=0.15) for cells in later] == [0] * len(later)


def test_a_late_stamp_is_no_jump_as_a_turn_begins():
    mapper = patcher()
    for step in range(12):
        true, stated = (Pose(0, 0, 0.08 * max(0, at - 7)) for at in (step, step + 2))
        scan = look(ROOM, true, 360)
        if step > 2:
            scan.ranges[np.sin(scan.angles + true.yaw) < 0] = np.nan
        mapper.add(scan, [10 + step / 10], [stated], step / 10)
    assert sum(row < -55 for row, _ in walls_of(mapper.patch(1))) > 80


def test_a_jump_while_the_lidar_is_dead_is_seen_once_it_is_back():
    mapper, scan = patcher(), look(ROOM, Pose(), 360)
    dead = Scan(scan.angles, np.full(360, np.inf), 0.0)
    for now, seen, x in [(0, scan, 0), (0.1, scan, 0), (1, dead, 0), (2, dead, 1), (9, scan, 1)]:
        mapper.add(seen, [10 + now], [Pose(x)], now)
        assert len(walls_of(mapper.patch(now))) > 300
    assert strays(walls_of(mapper.patch(9)), moved(ROOM, Pose(1))) == 0
