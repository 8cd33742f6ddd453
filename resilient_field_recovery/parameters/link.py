"""The parameters that say what carries a node's frames."""

from dataclasses import dataclass

from .. import limits
from ..peers.links.endpoints import Endpoint
from ..settings import setting


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    link: str = setting("ros", "what carries frames between robots", choices=("ros", "zenoh"))
    listen: tuple[str, ...] = setting((), "zenoh: where to listen, such as tcp/0.0.0.0:7450")
    connect: tuple[str, ...] = setting(
        (), "zenoh: where the others listen; with neither, robots find each other by multicast"
    )
    team_name: str = setting("", "zenoh: keeps apart teams on one network that have no keys")

    def endpoints(self) -> tuple[list[Endpoint], list[Endpoint]]:
        """Those of `listen`, and of `connect`."""
        limits.require(len(self.listen) + len(self.connect), 512, "listen and connect: entries")
        return (
            [Endpoint.read(text, "listen") for text in self.listen if text],
            [Endpoint.read(text, "connect") for text in self.connect if text],
        )

    @property
    def unused(self) -> str:
        """A warning if some of these settings have no effect."""
        given = [name for name in ("listen", "connect", "team_name") if any(getattr(self, name))]
        if given and self.link != "zenoh":
            return f"ignoring {' and '.join(given)}, since link is not zenoh"
        return ""
