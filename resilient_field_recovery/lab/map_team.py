"""A team of `team_map` robots in memory: the nodes' own work, on a perfect radio."""

from collections.abc import Iterable

from ..parameters.team_map import TeamMapSettings
from ..peers.tiles.exchange import RATE, TileExchange
from ..team_map.robot import TeamMap
from ..wire.frame import Checker, Signer
from ..wire.packet import Packet
from ..wire.tiles.snapshot import HEADER_RESOLUTION


def unkeyed(name: str) -> TeamMap:
    """A robot with the default settings."""
    usual = TeamMapSettings()
    signer, checker = Signer(name, HEADER_RESOLUTION), Checker(HEADER_RESOLUTION, 0)
    return TeamMap(TileExchange(signer, checker, usual.timeout, usual.bandwidth), usual.resolution)


class MapTeam:
    """`links` are the pairs of robots that hear each other. Both may be changed between steps."""

    def __init__(self, robots: Iterable[TeamMap], links: Iterable[Iterable[str]]) -> None:
        self.robots = {robot.name: robot for robot in robots}
        self.links = [tuple(pair) for pair in links]
        self._air: dict[str, bytes | None] = {}

    def talk(self, seconds: float) -> None:
        """Run the radio."""
        for _ in range(round(seconds * RATE)):
            heard: dict[str, dict[str, list[Packet]]] = {name: {} for name in self.robots}
            for pair in self.links:
                for sender, receiver in (pair, pair[::-1]):
                    if receiver in heard and (data := self._air.get(sender)):
                        heard[receiver][sender] = [Packet(data)]
            self._air = {name: robot.step(heard[name]) for name, robot in self.robots.items()}

    def run(self, seconds: float, watched: Iterable[str]) -> None:
        """Sign and spread the newest maps; then let the `watched` robots finish their work."""
        for robot in self.robots.values():
            robot.prepare()
        self.talk(seconds)
        for name in watched:
            settle(self.robots[name])


def settle(robot: TeamMap) -> None:
    """Place and draw until there is nothing more to do."""
    robot.draw()
    while robot.place() or robot.draw():
        pass
    robot.keep()
