"""What a robot says of itself and of its team. docs/large-team.md explains each line."""

from diagnostic_msgs.msg import DiagnosticStatus

from ...estimators.agent import Agent
from ...peers.links.link import Link, silences
from ..common.diagnostics import ERROR, OK, WARN, listing_of, status_of
from ..common.node import PackageNode

_NAMED = 10  # robots in one message or one turn of the log; a line's values hold them all


class Health:
    def __init__(self, node: PackageNode, agent: Agent, link: Link) -> None:
        self._node, self._agent, self._link = node, agent, link
        self._explained: set[str] = set()
        self._distrusted: set[str] = set()

    def _refusals(self) -> dict[str, str]:
        """Why each link's frames were refused within the timeout."""
        agent = self._agent
        since = agent.round - agent.tuning.patience
        return {link: why for link, (why, when) in agent.refusals.items() if when >= since}

    def lines(self, patch_problem: str | None) -> list[DiagnosticStatus]:
        """The lines for `/diagnostics`. With None it is too early to speak of the sensor."""
        agent, name = self._agent, self._agent.name
        others = agent.estimator.distrusted()
        progress = {"round": agent.round, "bytes_sent": agent.bytes_sent}
        lines = []
        if charge := others.pop(name, ""):
            lines.append(status_of(name, "sensor", ERROR, f"distrusted: {charge}", progress))
        elif patch_problem is not None:
            level = WARN if patch_problem else OK
            lines.append(status_of(name, "sensor", level, patch_problem or "ok", progress))
        heard, silent = agent.neighbours(), silences(agent, self._link)
        checked = "unauthenticated" if agent.checker.roster is None else "signatures checked"
        concerns = agent.estimator.concerns()
        doubts = "; ".join(f"{robot}: {text}" for robot, text in list(concerns.items())[:_NAMED])
        return [
            *lines,
            listing_of(name, "neighbours", silent, "silent", f"hearing {len(heard)}"),
            listing_of(name, "others", others, "distrusts", "ok"),
            listing_of(name, "frames", self._refusals(), "refused frames from", checked),
            status_of(name, "agreement", WARN if concerns else OK, doubts or "ok", concerns),
        ]

    def log(self) -> None:
        node, estimator = self._node, self._agent.estimator
        distrusted = estimator.distrusted()
        for link, why in self._refusals().items():
            node.warn(f"frames {link}", f"refused a frame from {link}: {why}")
        for name, why in silences(self._agent, self._link).items():
            if name not in self._explained and name not in self._agent.last_heard:
                self._explained.add(name)
                node.warn(f"unheard {name}", f"{name} is {why}")
        self._explained.intersection_update(self._agent.links)
        for name in distrusted.keys() - self._distrusted:
            node.warn(f"trust {name}", f"distrusts {name}: {distrusted[name]}")
        for name in sorted(self._distrusted - distrusted.keys())[:_NAMED]:
            node.get_logger().info(f"trusts {name} again")
        self._distrusted = set(distrusted)
        for name, text in list(estimator.concerns().items())[:_NAMED]:
            node.warn(f"agreement {name}", f"no agreement with {name}: {text}")
