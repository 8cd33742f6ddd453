"""Lines on `/diagnostics`."""

from collections.abc import Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from .messages import reliable

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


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


def problem_of(robot: str, name: str, problem: str, well: str = "ok") -> DiagnosticStatus:
    """A warning if there is a problem."""
    return status_of(robot, name, WARN if problem else OK, problem or well, {})


def listing_of(
    robot: str, name: str, faults: Mapping[str, str], fault: str, well: str
) -> DiagnosticStatus:
    """A warning that names those at fault, if there are any, with each one's reason as a value."""
    if faults:
        return status_of(robot, name, WARN, f"{fault}: {', '.join(faults)}", faults)
    return status_of(robot, name, OK, well, {})


class Diagnostics:
    """The publisher, for one robot or for several in a process."""

    def __init__(self, node: Any, robots: int = 1) -> None:
        self._clock = node.get_clock
        self.publisher = node.create_publisher(
            DiagnosticArray, "/diagnostics", reliable(4 * robots)
        )

    def publish(self, lines: Sequence[DiagnosticStatus]) -> None:
        message = DiagnosticArray(status=list(lines))
        message.header.stamp = self._clock().now().to_msg()
        self.publisher.publish(message)
