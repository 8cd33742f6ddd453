"""Sizes beyond which input is refused before anything is allocated for it."""

from .errors import InputError

MAP_CELLS = 64_000_000
WINDOW_SIDE = 2048
ROBOTS = 20_000
LINKS = 1_000_000
TEAM_CELLS = 250_000_000  # all windows of a simulated team together
ROUNDS = 1_000_000
BEAMS = 20_000
CELL_INDEX = 2**30  # farthest row or column from the frame's origin
YAML_BYTES = 2**22
# A scalar is one item and a list or mapping two, and each takes about 2 microseconds to read.
YAML_ITEMS = 150_000  # the largest scenario has 5 for each robot, and a roster 2 or 3
TEAM_FILE_ITEMS = 360_000  # 18 for each robot: a topic and two poses
YAML_DEPTH = 32  # our formats nest 4 deep
PATH_LENGTH = 4096  # Linux's; it bounds every other setting that is text too
IMAGE_BYTES = 2**29
LOG_BYTES = 2**28  # after decompression


def require(amount: float, limit: int, what: str, remedy: str = "") -> None:
    """Refuse `amount` of `what` if it is over the limit."""
    if not amount <= limit:
        text = f"{what}: {amount:,.0f} is over the limit of {limit:,}"
        raise InputError(f"{text}; {remedy}" if remedy else text)
