"""A team_map node that signs its own map and passes on the others', but merges none.

To its team-mates it is like any other, and it takes a small part of the CPU.
"""

import sys

from resilient_field_recovery.__main__ import main
from resilient_field_recovery.merging.pace import Pace
from resilient_field_recovery.team_map.robot import TeamMap

if __name__ == "__main__":
    Pace.match = Pace.draw = TeamMap.unpack = lambda _: False
    sys.exit(main())
