"""Giving a changed roster to the robots that are running."""

import time
from collections.abc import Sequence

from ...errors import InputError
from ...parameters.team_file import TeamFile
from .connection import connect
from .survey import PATIENCE, ask_health


def deliver_roster(team: TeamFile, robots: Sequence[str]) -> str:
    """Returns what to tell the user."""
    if not robots:
        return "No other robot needs the new roster."
    lacking, deadline = list(robots), time.monotonic() + PATIENCE
    try:
        with connect(team) as connection:
            digest = connection.roster and connection.roster.digest
            while lacking and (left := deadline - time.monotonic()) > 0:
                answers = ask_health(connection, lacking, left)
                lacking = [n for n in lacking if n not in answers or answers[n].roster != digest]
    except InputError as error:
        return f"The new roster has not been sent: {error}. Then run 'field-recovery status'."
    if not lacking:
        return "All the other robots have the new roster."
    if len(lacking) == len(robots):
        return (
            "No robot has taken the new roster, so nothing has changed for them yet. When one is "
            "switched on, run 'field-recovery status', which gives it the roster."
        )
    return (
        f"The new roster has not reached {', '.join(lacking)}. A robot that is off gets it from "
        "its team-mates when it starts. 'field-recovery status' shows who still lacks it."
    )
