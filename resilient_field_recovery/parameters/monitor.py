"""The parameters of the monitor."""

from dataclasses import dataclass

from ..settings import setting
from .robot import Lattice


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Lattice):
    """The monitor node."""

    roster: str = setting("", "the team's roster file")
    graded: bool = setting(False, "publish and save levels 0 to 100, not only -1, 0 and 100")
    map_file: str = setting("team.yaml", "where save_map writes")
    truth: str = setting("", "a Nav2 map to show the error against")
    attackers: tuple[str, ...] = setting((), "robots whose claims to show, besides the distrusted")
