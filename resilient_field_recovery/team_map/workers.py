"""The threads on which a robot draws, places and stores, each within its share of a core."""

from ..merging.pace import Pace
from ..merging.worker import Worker
from .robot import TeamMap

# The share of a core that each kind of work may take, the seconds of CPU that it may save up, and
# those of them that may go on what is not urgent. With the radio's 5%, that stays under 25%.
_DRAWING, _PLACING, _STORING = (0.13, 6.0, 1.5), (0.04, 20.0, 4.0), (0.005, 1.0)
_REFINE = 20  # seconds between refinements while all is well


def start_workers(team: TeamMap) -> list[Worker]:
    pace = Pace(team.merger, _REFINE)

    def draw(thrifty: bool) -> bool:
        team.unpack()
        return pace.draw(thrifty)

    drawing, placing = Worker(draw, *_DRAWING), Worker(pace.place, *_PLACING)
    drawing.lender, placing.lender = placing, drawing
    return [drawing, placing, Worker(lambda _: team.keep(), *_STORING)]
