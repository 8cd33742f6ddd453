"""A radio that loses and delays frames. Each frame's fate follows from the seed alone."""

from ..peers.station import Frames
from .scenario import Scenario

_MASK = 2**64 - 1


class Receiver:
    """One robot's end of the radio: the same in the simulator and in the ROS mesh."""

    def __init__(self, scenario: Scenario, robot: int, robots: int) -> None:
        self._scenario = scenario
        self._perfect = not (scenario.loss or scenario.delay or scenario.partition)
        self._robot = robot
        self._half = robots // 2
        self._in_flight: dict[int, Frames] = {}

    def carry(self, now: int, frames: Frames) -> Frames:
        """Take the frames sent in round `now`, and return those that arrive in it."""
        if self._perfect:
            return frames
        scenario = self._scenario
        cut = bool(scenario.partition) and scenario.partition[0] <= now < scenario.partition[1]
        for link, packets in frames.items():
            sender = int(link.rpartition("_")[2])
            if cut and (sender < self._half) != (self._robot < self._half):
                continue
            luck = _scramble(_scramble(scenario.seed) ^ now << 32 ^ sender << 16 ^ self._robot)
            if luck / 2**64 >= scenario.loss:
                due = now + luck % (scenario.delay + 1)
                self._in_flight.setdefault(due, {}).setdefault(link, []).extend(packets)
        return self._in_flight.pop(now, {})


def _scramble(number: int) -> int:
    """SplitMix64. A NumPy generator cannot be asked for one frame's number cheaply."""
    number = number + 0x9E3779B97F4A7C15 & _MASK
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    number = (number ^ number >> 27) * 0x94D049BB133111EB & _MASK
    return number ^ number >> 31
