import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.peers.tiles import cache
from resilient_field_recovery.wire.frame import Serial
from resilient_field_recovery.wire.packet import encode
from resilient_field_recovery.wire.tiles.frame import NO_TAG, Offer, Piece, TileFrame, Want, tag_of
from resilient_field_recovery.wire.tiles.snapshot import Snapshot

from support.tiles import ROSTER, Radio, marked, signer, snapshot, speckled

MAP = speckled(0, 600)
WHOLE = snapshot(MAP).size


class Liar:
    """Takes the place of robot l, and says what `script(round)` gives."""

    def __init__(self, radio, script):
        self._script, self._round = script, 0
        radio.robots["l"] = self

    def step(self, frames):
        self._round += 1
        return encode(self._script(self._round), signer("l"), self._round)


def whole(origin, data):
    return (Piece(origin, NO_TAG, tag_of(data), len(data), 0, data),)


@pytest.mark.parametrize("loss", [0.0, 0.2])
def test_maps_cross_every_hop(loss):
    radio, maps = Radio("ab bc cd de", loss=loss), {n: speckled(ord(n)) for n in "abcde"}
    for name, raster in maps.items():
        radio[name].share(raster, "map")
    radio.step(200 if loss else 25)
    assert all(radio.has(name, origin, maps[origin]) for name in maps for origin in maps)


def test_a_map_outlasts_its_robot_and_a_partition():
    radio = Radio("ab bc")
    radio.links.remove(frozenset("bc"))
    radio["a"].share(MAP, "map")
    radio.until("b", "a", MAP, 15)
    radio.links = set()
    radio.step(500)
    radio.links = {frozenset("bc")}
    radio.until("c", "a", MAP, 25)


@pytest.mark.parametrize("missed", [1, 10])
def test_only_changed_tiles_travel_however_many_snapshots_were_missed(missed):
    radio, raster = Radio("ab bc"), MAP
    radio["a"].share(raster, "map")
    radio.until("c", "a", raster, 25)
    radio.links.remove(frozenset("bc"))
    for step in range(missed):
        radio["a"].share(raster := marked(raster, 10 * step, 0), "map")
        radio.until("b", "a", raster, 60)
    radio.links.add(frozenset("bc"))
    assert radio.bytes_in(25)["b"] < WHOLE / 4
    assert radio.has("c", "a", raster)


def test_neighbours_that_all_hear_each_other_share_one_copy():
    radio = Radio("ab ac ad bc bd cd")
    radio.step(10)
    radio["a"].share(MAP, "map")
    assert sum(radio.bytes_in(15).values()) < 1.5 * WHOLE
    assert all(radio.has(name, "a", MAP) for name in "bcd")


def test_an_idle_team_of_fifty_says_little_though_its_slam_repeats_itself():
    radio = Radio("ab", keyed=False)
    for number in range(50):
        radio["a"].hold(snapshot(speckled(number, 20), f"robot_{number}"))
    radio.step(60)
    assert len(radio["b"].cache.snapshots) == 50
    for _ in range(60):
        radio["a"].share(speckled(0, 20), "map")
        radio.step()
    assert max(sum(sent[-40:]) for sent in radio.sent.values()) / 8 < 100


def test_neighbours_whose_rosters_differ_fall_quiet():
    radio = Radio("ab bc")
    radio["c"].use_roster({name: ROSTER[name] for name in "bc"})
    radio["a"].share(MAP, "map")
    radio.step(30)
    assert max(radio.bytes_in(50).values()) / 10 < 100
    assert "a" not in radio["c"].cache.snapshots


@pytest.mark.parametrize("bandwidth", [500, 3000])
def test_no_second_is_over_the_bandwidth_and_a_map_that_keeps_changing_arrives(bandwidth):
    radio, raster = Radio("ab bc", bandwidth=bandwidth), speckled(0)
    for step in range(60):
        radio["a"].share(raster := marked(raster, step, 0), "map")
        radio.step(5)
    assert "a" in radio["c"].cache.snapshots
    radio.until("c", "a", raster, 200)
    assert max(np.convolve(sent, [1] * 7).max() for sent in radio.sent.values()) <= bandwidth


@pytest.mark.parametrize("links", ["ab bc", "ab bc cd de"])
def test_a_map_that_changes_all_over_every_second_costs_under_a_hundredth(links):
    radio = Radio(links)
    maps = [speckled(seed, 600, 0.005) for seed in range(17)]
    for second in range(60):
        for robot in radio.robots.values():
            robot.share(maps[second % 17], "map")
        radio.step(5)
    assert max(map(sum, radio.sent.values())) < 60 * 600**2 / 100


def test_a_restart_replaces_a_map_and_a_recording_does_not():
    radio, new = Radio("ab bl"), speckled(5, 100)
    old = snapshot(MAP, sequence=900)
    radio["b"].hold(old)
    radio.start("a", boot=2).share(new, "map")
    radio.until("b", "a", new, 20)
    offer = (Offer("a", Serial(9, 9)),)
    data = old.update({})
    tag = radio["b"].cache.base("a")[1]
    pieces = (whole("a", data)[0]._replace(base=tag),)
    Liar(radio, lambda _: TileFrame(offers=offer, pieces=pieces))
    radio.step(20)
    radio["b"].hold(old)
    assert radio.has("b", "a", new)


@pytest.mark.parametrize("rounds", range(10))
def test_a_robot_s_last_map_may_come_back_at_any_moment_and_is_kept(rounds):
    radio, old, new = Radio("ab"), speckled(0, 10), speckled(1, 10)
    radio["b"].share(old, "map", run=2), radio.step(10)
    radio.start("b", boot=2), radio.step(rounds)
    radio["b"].share(new, "map", run=3), radio.step(30)
    for name in "ab":
        assert radio.has(name, "b", new) and list(radio[name].cache.runs) == ["b/__2"]


def test_a_robot_whose_clock_was_set_back_overtakes_its_own_old_map():
    radio, new = Radio("ab"), speckled(5, 100)
    radio["b"].hold(snapshot(MAP, boot=1000))
    radio["a"].share(new, "map")
    radio.until("b", "a", new, 30)


def forged():
    true = snapshot(MAP)
    return Snapshot(true.manifest, {**true.tiles, (0, 0): true.tiles[1, 1]}).update({})


@pytest.mark.parametrize(
    ("pieces", "blamed"),
    [
        (lambda _: (), False),
        (lambda now: (Piece("a", NO_TAG, b"trickled", 10**6, max(0, now - 2), b"x"),), False),
        (lambda _, data=forged(): whole("a", data), True),  # noqa: B008
        (lambda _, data=snapshot(MAP, "l").update({}): whole("a", data), True),  # noqa: B008
    ],
    ids=["silent", "slow", "forged", "another's"],
)
def test_a_lying_relay_cannot_change_a_map_or_keep_it_out(pieces, blamed):
    radio = Radio("ab bc cl")
    Liar(radio, lambda now: TileFrame(offers=(Offer("a", Serial(9, 9)),), pieces=pieces(now)))
    radio["a"].share(MAP, "map")
    radio.until("c", "a", MAP, 70)
    assert ("l" in radio["c"].downloads.faults, list(radio["c"].cache.snapshots)) == (blamed, ["a"])
    radio["a"].share(changed := marked(MAP, 0, 0), "map")
    radio.until("c", "a", changed, 80)


def test_an_origin_that_signs_two_maps_under_one_serial_gets_no_relay_blamed():
    radio, newer = Radio("bc"), marked(MAP, 0, 0)
    radio["c"].hold(snapshot(speckled(9, 600), "l"))
    radio["b"].hold(snapshot(MAP, "l"))
    radio["b"].hold(snapshot(newer, "l", sequence=1))
    radio.until("c", "l", newer, 20)
    assert radio["c"].downloads.faults == {}


def test_a_neighbour_that_always_wants_everything_gets_a_share_and_starves_nobody():
    radio = Radio("ab al")
    wants = lambda now: tuple(Want("a", "a", Serial(0, now + n), NO_TAG) for n in range(20))  # noqa: E731
    Liar(radio, lambda now: TileFrame(asks=("a",), wants=wants(now)))
    radio["a"].share(MAP, "map")
    radio.until("b", "a", MAP, 20)
    radio.step(50)
    assert radio.bytes_in(200)["a"] / 40 < 500


def test_a_frame_full_of_wants_has_few_updates_made(monkeypatch):
    radio, made = Radio("al"), []
    radio["a"].hold(snapshot(MAP))
    monkeypatch.setattr(radio["a"].cache, "update", lambda *want: made.append(want) or b"update")
    wants = tuple(Want("a", "a", Serial(0, number), NO_TAG) for number in range(255))
    Liar(radio, lambda _: TileFrame(wants=wants))
    radio.step(2)
    assert len(made) == 8


def test_made_up_offers_cost_little():
    radio = Radio("al", keyed=False)
    offers = lambda now: tuple(Offer(f"x{now % 3}_{n}", Serial(1, now)) for n in range(80))  # noqa: E731
    Liar(radio, lambda now: TileFrame(offers=offers(now)))
    assert radio.bytes_in(100)["a"] / 20 < 500
    assert len(radio["a"].downloads.fetching()) == 8


@pytest.mark.parametrize(
    ("places", "resolution"),
    [(list(np.ndindex(40, 40)), 0.05), ([(0, 0), (39, 39)], 0.05), ([(0, 0), (3, 3)], 0.5)],
    ids=["many", "far apart", "coarse"],
)
def test_an_origin_s_tiles_are_taken_at_a_limited_rate(places, resolution):
    radio, taken = Radio("al"), set()
    blank = snapshot(Raster(np.zeros((1, 1), np.int8), resolution, Pose()))
    tiles = [blank.tiles[0, 0], snapshot(speckled(0, 2, 1.0)).tiles[0, 0]]
    for step in range(20):
        every = dict.fromkeys(places, tiles[len(taken) % 2])
        radio["l"].hold(Snapshot.sign(blank.manifest.geometry, every, signer("l"), step))
        radio.step(2)
        taken |= {held.manifest.serial for held in radio["a"].cache.snapshots.values()}
    assert 3 <= len(taken) <= 6


def test_there_is_a_limit_on_all_maps_together(monkeypatch):
    monkeypatch.setattr(cache, "MAX_TILES", 30)
    radio = Radio("ab")
    for name in "cd":
        radio["a"].hold(snapshot(MAP, name))
    radio.step(20)
    assert len(radio["b"].cache.snapshots) == 1
    assert "no room" in radio["b"].downloads.faults["a"][0]


def test_a_revoked_robot_s_map_is_dropped_and_not_taken_again():
    radio = Radio("ab bc")
    radio["a"].share(MAP, "map")
    radio.until("c", "a", MAP, 25)
    radio["c"].use_roster({name: ROSTER[name] for name in "bc"})
    radio.step(30)
    assert radio["c"].cache.snapshots == {}


def test_a_link_that_works_one_way_is_reported():
    radio = Radio("ab")
    radio["b"].share(MAP, "map")
    step = radio["b"].step
    radio["b"].step = lambda frames: step({})
    radio.step(100)
    assert radio["a"].deaf() == ["b"]


def test_an_own_map_beyond_the_limits_is_reported():
    robot = Radio("ab")["a"]
    robot.share(Raster(np.zeros((1, 7000), np.int8), 0.05, Pose()), "map")
    robot.step({})
    assert "6,144 cells" in robot.unshared


def test_a_watcher_gets_maps_and_passes_them_on_but_its_own_is_never_fetched():
    radio = Radio("al lb")
    for name in "ab":
        radio[name].watchers = frozenset("l")
    radio["a"].share(MAP, "map"), radio["l"].share(speckled(1, 600), "map")
    radio.until("b", "a", MAP, 100)
    radio["b"].hold(snapshot(MAP, "l"))  # as from a store, of the time when l was a robot
    assert radio.bytes_in(50)["l"] < WHOLE / 2
    assert sum(radio.sent["l"]) < 1.5 * WHOLE
    assert [list(radio[name].cache.snapshots) for name in "ab"] == [["a"], ["a"]]


@pytest.mark.parametrize("rounds", range(1, 6))
def test_a_robot_that_has_signed_a_new_map_stops_asking_for_its_last(rounds):
    radio = Radio("ab")
    radio["b"].share(old := speckled(0), "map")
    radio.until("a", "b", old, 100)
    new = radio.start("b", boot=2)
    radio.step(rounds)
    new.share(speckled(1), "map")
    for _ in range(100):
        radio.step()
        assert new.deaf() == []
