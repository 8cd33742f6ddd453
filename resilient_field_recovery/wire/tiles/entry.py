"""The names under which robots offer what they hold."""

import re
from functools import lru_cache
from typing import NamedTuple

_NAME = re.compile(r"(.+)/__([1-9][0-9]{0,9})(_?)")
LONGEST = 114  # characters: a robot's name, and what is added to it here


class Entry(NamedTuple):
    """A robot's newest map; or with a `run`, the map of that finished run, or a run's record."""

    robot: str
    run: int = 0
    is_record: bool = False

    @property
    def name(self) -> str:
        return f"{self.robot}/__{self.run}{'_' * self.is_record}" if self.run else self.robot


@lru_cache(4096)
def entry_of(name: str) -> Entry:
    found = _NAME.fullmatch(name)
    return Entry(found[1], int(found[2]), bool(found[3])) if found else Entry(name)
