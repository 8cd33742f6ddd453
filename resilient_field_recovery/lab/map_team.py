"""A team of `team_map` robots in memory: the nodes' own work, on a perfect radio."""

from collections.abc import Iterable
from typing import Any

from ..parameters.team_map import TeamMapSettings
from ..peers.tiles.exchange import RATE, TileExchange
from ..team_map.robot import TeamMap
from ..wire.frame import Checker, Signer
from ..wire.packet import Packet
from ..wire.tiles.snapshot import HEADER_RESOLUTION


def unkeyed(name: str, boot: int = 0, **options: Any) -> TeamMap:
    """A robot with the default settings, but for these options of `TeamMap`."""
    usual = TeamMapSettings()
    signer, checker = Signer(name, HEADER_RESOLUTION, boot), Checker(HEADER_RESOLUTION, 0)
    exchange = TileExchange(signer, checker, usual.timeout, usual.bandwidth)
    return TeamMap(exchange, usual.resolution, **options)


class MapTeam:
    """`links` are the pairs of robots that hear each other. Both may be changed between steps."""

    def __init__(self, robots: Iterable[TeamMap], links: Iterable[Iterable[str]]) -> None:
        self.robots = {robot.name: robot for robot in robots}
        self.links = [tuple(pair) for pair in links]
        self._air: dict[str, bytes | None] = {}

    def talk(self, seconds: float) -> None:
        """Run the radio."""
        for name, robot in self.robots.items():
            robot.exchange.link(
                [n for pair in self.links if name in pair for n in pair if n != name]
            )
        for _ in range(round(seconds * RATE)):
            air, self._air = self._air, {}
            for name, robot in self.robots.items():
                robot.prepare()
                heard = {n: [Packet(data)] for n in robot.exchange.links if (data := air.get(n))}
                self._air[name] = robot.step(heard)

    def run(self, seconds: float, watched: Iterable[str]) -> None:
        """Sign and spread the newest maps; then let the `watched` robots finish their work."""
        self.talk(seconds)
        for name in watched:
            finish(self.robots[name])


def finish(robot: TeamMap) -> None:
    """Match and draw until there is nothing more to do."""
    busy = True
    while busy:
        robot.prepare()
        runs = robot.merger.atlas.runs
        robot.unpack()
        busy = robot.tend() or runs is not robot.merger.atlas.runs
        while robot.merger.match() or robot.merger.draw():
            busy = True
    robot.keep()
