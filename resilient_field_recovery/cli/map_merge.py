"""`field-recovery map_merge`, and the same as the executable `map_merge`."""

import sys
from functools import partial

from ..ros.map_merge_settings import MapMergeSettings
from . import main as commands
from .nodes import run_node

map_merge = partial(run_node, "ros.map_merge:MapMergeNode", MapMergeSettings)


def main() -> int:
    """Under the name that m-explore-ros2 gives its executable."""
    return commands.main(["map_merge", *sys.argv[1:]])
