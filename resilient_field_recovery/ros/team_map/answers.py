"""The team_map node's answers to `field-recovery status`."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from ...parameters.team_map import TeamMapSettings
from ...peers.inquiry import Responder
from ...peers.links.link import Link
from ...peers.tiles.exchange import RATE
from ...release import release
from ...settings import shown
from ...team_map.robot import TeamMap
from ...team_map.status import DiagnosticLine, MapView, RobotStatus, maps_held, signed_by
from ...wire.inquiry import Subject, pack_document
from ..common.node import PackageNode
from ..common.reloading import RosterFile

_VALUES = 20  # of one line


class Answers:
    def __init__(
        self,
        node: PackageNode,
        team: TeamMap,
        link: Link,
        settings: TeamMapSettings,
        roster: RosterFile | None,
    ) -> None:
        self._node, self._team, self._settings, self._roster = node, team, settings, roster
        self._release = release()  # now, since the files may be upgraded while the node runs
        self._lines: Sequence[DiagnosticStatus] = ()
        self._starting, self._drawing_delay = True, 0.0
        keys = team.exchange.signer, team.exchange.checker
        self.step = Responder(link, *keys, self._document, RATE, settings.bandwidth).step

    def note(self, lines: Sequence[DiagnosticStatus], delay: float, *, starting: bool) -> None:
        """Take what the node has last published on `/diagnostics`."""
        self._lines, self._drawing_delay, self._starting = lines, delay, starting

    def _document(self, subject: Subject) -> bytes:
        team = self._team
        if subject != Subject.HEALTH:
            return MapView.of(team, sources=subject == Subject.ATLAS).packed()
        status = RobotStatus(
            release=self._release,
            roster=self._roster.roster.digest if self._roster else "",
            starting=self._starting,
            floor=team.holdings.floor,
            slam_age=-1.0 if team.stored else team.patch_age,
            drawing_delay=self._drawing_delay,
            hears=team.exchange.neighbours(),
            signed=signed_by(team),
            maps=maps_held(team),
            lines=[*map(_line, self._lines), *self._slam()],
            settings=shown(self._settings),
        )
        return pack_document(status)

    def _slam(self) -> list[DiagnosticLine]:
        """This is no warning on `/diagnostics`, since a map may be published once and for all."""
        topic = self._node.resolve_topic_name("patch")
        stopped = not (self._team.stored or self._node.count_publishers(topic))
        return [DiagnosticLine("slam", 1, f"nothing publishes {topic} any more", {})] * stopped


def _line(line: DiagnosticStatus) -> DiagnosticLine:
    name = line.name.partition(": ")[2].removeprefix("team_map ")
    values = {one.key: one.value for one in line.values[:_VALUES]}
    return DiagnosticLine(name, ord(line.level), line.message, values)
