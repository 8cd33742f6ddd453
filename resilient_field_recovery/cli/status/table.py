"""The team's status as text."""

import textwrap
from collections.abc import Sequence

from ...team_map.status import PLACEMENTS
from ..columns import in_columns
from .faults import Fault
from .survey import Row

_HEADER = "ROBOT", "HEARD", "PLACED", "TRUSTED", "LATE", "SLAM", "FLOOR", "RELEASE"


def as_text(rows: Sequence[Row], faults: Sequence[Fault]) -> str:
    parts = [in_columns([_HEADER, *map(_cells, rows)])]
    for fault in faults:
        lines = [_wrapped(fault.text, ""), *(_wrapped(one, "  ") for one in fault.reasons)]
        parts.append("\n".join([*lines, _wrapped(f"Next: {fault.next}.", "  ")]))
    return "\n\n".join(parts + ["All is well."] * (not faults))


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _cells(row: Row) -> list[str]:
    return [
        row.name,
        "yes" if row.answers else "by team-mates" if row.heard else "no",
        _placed(list(row.placements.values())),
        _trusted(row),
        _span(row.late_seconds),
        "-" if row.slam_seconds is None else f"{_span(row.slam_seconds)} ago",
        row.floor or "-",
        row.release or "-",
    ]


def _placed(placements: list[str]) -> str:
    """The best that a team-mate has, and how many have it if some do not."""
    best = min(placements, key=PLACEMENTS.index, default="-")
    count = placements.count(best)
    return best if count == len(placements) else f"{best} by {count} of {len(placements)}"


def _trusted(row: Row) -> str:
    if row.distrusted_by:
        return f"distrusted by {', '.join(row.distrusted_by)}"
    if row.disputed_by:
        return f"disputed by {', '.join(row.disputed_by)}"
    return "yes" if row.placed else "-"


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    for unit, length in ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"
