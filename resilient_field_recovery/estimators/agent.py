"""One robot without ROS: its estimator, and the checks between that and the wire."""

from ..grid.cells import NOTHING, Box, Grid
from ..peers.allowance import Allowance
from ..peers.presence import Presence
from ..peers.station import Frames, Station, Transmission
from ..wire.frame import Checker, Signer
from ..wire.freshness import WallClock
from ..wire.messages import Belief, Tick
from ..wire.packet import Message
from ..wire.report import Report
from .base import Estimator
from .live import Live
from .paper import Paper
from .relay import Relay
from .timekeeper import Timekeeper
from .tuning import Tuning


def cell_limit(window: int) -> int:
    """The most cells that a peer's frame may hold, for a robot whose window has this side."""
    return max(2**21, 4 * window**2)


class Agent(Station):
    """Sees only its own readings and the bytes that its neighbours sent."""

    def __init__(
        self,
        tuning: Tuning,
        signer: Signer,
        checker: Checker,
        window: int,
        max_patch: int,
        clock: WallClock | None = None,
    ) -> None:
        """With no clock, the time is the boot number plus the rounds at `rate`."""
        super().__init__(signer, checker, tuning.patience)
        self.tuning = tuning
        self.side = window
        self.max_patch = max_patch
        self._presence = Presence(signer, checker, tuning.rate, tuning.patience, clock)
        self._times = Timekeeper(tuning, signer, checker)
        self.estimator = self._make_estimator()
        self.reads = self.estimator.reads
        self._stated: Belief | None = None  # the last belief that this robot sent with its state
        if not tuning.lockstep:
            self.flood = self._times.flood
            relays = tuning.estimator == "relay"
            self.allowance = Allowance(checker, max(window, max_patch), relays=relays)
            # With no roster a recording is not needed, since anybody can speak as any robot.
            self.presence = None if checker.roster is None else self._presence
        self.readings = NOTHING

    @property
    def sequence(self) -> int:
        return self.round if self.tuning.lockstep else self._presence.serial(self.round).sequence

    def _make_estimator(self) -> Estimator:
        if self.tuning.estimator == "live":
            return Live(self.tuning, self.name, self.signer.resolution, self._times)
        if self.tuning.estimator == "relay":
            return Relay(
                self.tuning, self.signer, self.checker, self.max_patch, self._presence, self._times
            )
        return Paper(self.tuning)

    def measure(self, patch: Grid, centre: tuple[int, int]) -> None:
        """Centre the window on a cell, and take the levels of `patch` that lie in it."""
        self.window = Box.around(centre, self.side)
        self.readings = patch.cropped(self.window).trimmed()
        if self.flood:
            self._times.measure(self.readings, self.window)
        self.estimator.measure(self.readings, self.window)

    def send(self, *, tick: bool = False) -> list[Transmission]:
        """This round's frames. With `tick` there is one even if there is nothing to say."""
        message = self.estimator.send()
        if isinstance(message, Belief):
            message = self._readable(message)
        out = self._transmissions(message or (Tick() if tick else None))
        # The rest goes first, so that a neighbour's full queue drops that and not the map.
        if self.flood and (notes := self._times.send(self.sequence, speaking=bool(message))):
            out.insert(0, Transmission(self.seal(notes), self.name))
        if self.presence and (challenges := self.presence.send()):
            out.insert(0, Transmission(self.seal(challenges), self.name))
        for transmission in out:
            self.bytes_sent += transmission.packet.size
        return out

    def _readable(self, belief: Belief) -> Belief:
        """An older robot takes a state that is left out for an empty one, so it gets the last."""
        if belief.state.box.size or not belief.readings.box.size:
            self._stated = belief
        elif self._stated and self.hears_older_robots:
            return self._stated._replace(readings=belief.readings)
        return belief

    def _transmissions(self, message: Message | None) -> list[Transmission]:
        return [] if message is None else [Transmission(self.seal(message), self.name)]

    def step(self, frames: Frames) -> None:
        """Read the round's frames, and update."""
        for sender, message in self.admit(frames, self.reads):
            self.estimator.receive(sender, message)
        self.estimator.step()
        self.round += 1
        if self.flood:
            self._times.step(self.round, self.neighbours())
        if self.presence:
            self.presence.step(self.round)

    def forget(self, name: str) -> None:
        super().forget(name)
        self.estimator.forget(name)

    def report(self) -> Report:
        """What a monitor is told."""
        return Report(
            self.estimator.estimate(),
            self.readings,
            tuple(self.neighbours()),
            tuple(self.estimator.distrusted()),
            self.bytes_sent,
            self.tuning.lockstep,
        )
