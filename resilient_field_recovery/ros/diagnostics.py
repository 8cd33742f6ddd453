"""What a robot says on `/diagnostics`. docs/robots.md explains each line."""

from collections.abc import Mapping
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ..estimators.agent import Agent

_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def status_of(
    robot: str, name: str, level: bytes, text: str, values: Mapping[str, object]
) -> DiagnosticStatus:
    """One line, named `ROBOT: name`."""
    return DiagnosticStatus(
        name=f"{robot}: {name}",
        hardware_id=robot,
        level=level,
        message=text,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def recent_refusals(agent: Agent) -> dict[str, str]:
    """Why each link's frames were refused within the timeout."""
    since = agent.round - agent.tuning.patience
    return {link: why for link, (why, when) in agent.refusals.items() if when >= since}


def statuses(agent: Agent, patch_problem: str) -> list[DiagnosticStatus]:
    """The robot's sensor, its neighbours, whom it distrusts, and the frames it refuses."""

    status = partial(status_of, agent.name)

    def listing(name: str, faults: Mapping[str, str], fault: str, well: str) -> DiagnosticStatus:
        if faults:
            return status(name, _WARN, f"{fault}: {', '.join(faults)}", faults)
        return status(name, _OK, well, {})

    others = agent.estimator.distrusted()
    charge = others.pop(agent.name, "")
    progress = {"round": agent.round, "bytes_sent": agent.bytes_sent}
    if charge:
        sensor = status("sensor", _ERROR, f"distrusted: {charge}", progress)
    else:
        sensor = status("sensor", _WARN if patch_problem else _OK, patch_problem or "ok", progress)
    heard = agent.neighbours()
    silent = {name: "silent" for name in agent.links if name not in heard}
    checked = "unauthenticated" if agent.checker.roster is None else "signatures checked"
    return [
        sensor,
        listing("neighbours", silent, "silent", f"hearing {len(heard)}"),
        listing("others", others, "distrusts", "ok"),
        listing("frames", recent_refusals(agent), "refused frames from", checked),
    ]
