"""Teams of tile exchanges on a radio in memory."""

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from resilient_field_recovery.grid.cells import Box, Grid
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.peers.tiles.exchange import TileExchange
from resilient_field_recovery.wire.frame import Checker, Signer
from resilient_field_recovery.wire.packet import Packet
from resilient_field_recovery.wire.roster import public_bytes
from resilient_field_recovery.wire.tiles.snapshot import Snapshot, cut

KEYS = {name: Ed25519PrivateKey.from_private_bytes(name.encode() * 32) for name in "abcdel"}
ROSTER = {name: public_bytes(key) for name, key in KEYS.items()}


def signer(name, boot=1):
    return Signer(name, 0.05, boot, KEYS.get(name))


def checker(*, keyed=True):
    return Checker(0.05, 0, dict(ROSTER) if keyed else None)


def speckled(seed, side=300, walls=0.01, origin=(0.0, 0.0, 0.0)):
    """A free square with stray walls; about 300 bytes a tile."""
    levels = 100 * (np.random.default_rng(seed).random((side, side)) < walls)
    return Raster(levels.astype(np.int8), 0.05, Pose(*origin))


def marked(raster, row, col):
    levels = raster.levels.copy()
    levels[row : row + 3, col : col + 3] = 100
    return Raster(levels, raster.resolution, raster.origin)


def snapshot(raster, name="a", sequence=0, boot=1):
    geometry, tiles = cut(raster, {})
    return Snapshot.sign(geometry._replace(frame="map"), tiles, signer(name, boot), sequence)


class Radio:
    """`links` are pairs of one-letter names, as in "ab bc"."""

    def __init__(self, links, *, loss=0.0, bandwidth=50_000, keyed=True):
        self.links = {frozenset(pair) for pair in (links.split() if type(links) is str else links)}
        self.loss, self._bandwidth, self._keyed = loss, bandwidth, keyed
        self._rng = np.random.default_rng(0)
        self.robots, self.sent, self.air = {}, {}, {}
        for name in sorted(set().union(*self.links)):
            self.start(name)

    def __getitem__(self, name):
        return self.robots[name]

    def start(self, name, boot=1):
        made = TileExchange(signer(name, boot), checker(keyed=self._keyed), 5.0, self._bandwidth)
        self.robots[name], self.sent[name] = made, []
        return made

    def step(self, rounds=1):
        for _ in range(rounds):
            air, self.air = self.air, {}
            for name, robot in self.robots.items():
                frames = {
                    other: [Packet(data)]
                    for other, data in air.items()
                    if data and {name, other} in self.links and self._rng.random() >= self.loss
                }
                self.air[name] = robot.step(frames)
                self.sent[name].append(len(self.air[name] or b""))

    def has(self, name, origin, raster):
        held = self[name].cache.snapshots.get(origin)
        return held is not None and np.array_equal(held.raster().levels, raster.levels)

    def until(self, name, origin, raster, most):
        """The rounds until `name` holds this map of `origin`'s."""
        for count in range(most):
            if self.has(name, origin, raster):
                return count
            self.step()
        raise AssertionError(f"{name} lacks {origin}'s map after {most} rounds")

    def bytes_in(self, rounds):
        """What each robot sends in the next rounds."""
        self.step(rounds)
        return {name: sum(sent[-rounds:]) for name, sent in self.sent.items()}


CELL = 0.1
PLAN = floor_plan(CELL, np.random.default_rng(3))
PLAN.flags.writeable = False
WIDTH = PLAN.shape[1]
FRAMES = {"a": Pose(), "b": Pose(3.0, -8.0, 1.0), "c": Pose(-4.0, 2.5, -2.4), "l": Pose(9, 9, 3.0)}


def part(left, right, frame=FRAMES["a"], plan=PLAN):
    """Some columns of the floor plan, as a robot whose frame lies at `frame` has them."""
    return Raster(plan[:, left:right].copy(), CELL, frame.inverse().compose(Pose(left * CELL, 0)))


def on_plan(raster):
    """The cells of a map in the plan's own frame that lie on the plan."""
    row, col = (round(metres / CELL) for metres in (raster.origin.y, raster.origin.x))
    return Grid.at(row, col, raster.levels).on(Box(0, 0, *PLAN.shape)).cells


def wrong(raster, plan=PLAN):
    """The share of the plan's cells that a map lacks or has wrong."""
    return (on_plan(raster) != plan).mean()


def like_wings(posts):
    """The first 6 m of the floor plan, three times. The later two have so many more posts."""
    plan = np.tile(PLAN[:, :60], 3)
    for row in range(15, 15 + 12 * posts, 12):
        plan[row : row + 2, 80:82] = plan[row : row + 2, 145:147] = 100
    return plan
