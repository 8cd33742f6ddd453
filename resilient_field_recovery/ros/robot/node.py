"""The recovery node: one robot."""

import math
import time

from ...estimators.update import warn_if_unstable
from ...parameters.robot import RobotSettings
from ...peers.discovery import Discovery
from ...peers.inbox import Barrier, Inbox
from ...peers.links.link import BEACONS, BEACONS_KEPT, Channel
from ...peers.links.zenoh_session import QUEUE
from ...peers.station import FRAMES_PER_ROUND
from ..common.credentials import make_agent, note_no_roster
from ..common.links import open_link
from ..common.node import Options, PackageNode
from ..common.reloading import RosterFile
from .intake import Intake
from .outputs import Outputs, require_separate_topics
from .trial import Trial


class RobotNode(PackageNode):
    """Subscribes to `patch` and to its neighbours' `state`; publishes `state` and `map`."""

    def __init__(self, options: Options, trial: Trial | None = None) -> None:
        super().__init__("field_recovery", options)
        self.settings = settings = self.gather(RobotSettings)
        if not options.lean:
            require_separate_topics(self, settings)
        self._trial = trial
        self._roster = RosterFile(settings.roster) if settings.roster else None
        self.agent = agent = (
            trial.agent if trial else make_agent(self.robot, settings, self._roster)
        )
        racing = bool(trial and trial.wait)
        self._lockstep = racing or settings.lockstep
        self._timeout = trial.wait if trial and trial.wait else settings.timeout
        self._sent_at: float | None = None
        self._heard: list[str] = []
        self._watched = not options.lean  # one of hundreds publishes maps only while they are read

        self._inbox = Barrier(agent) if self._lockstep else Inbox(agent)
        self._intake = Intake(self, settings)
        plain = bool(trial) and agent.checker.roster is None  # signatures are always checked
        channel = Channel("state", self._inbox.put, FRAMES_PER_ROUND, agent.checker.max_bytes)
        self._link = open_link(
            self, settings, agent, channel, lockstep=self._lockstep, decoded=plain, polled=racing
        )
        channels = trial.channels if trial else None
        self._outputs = Outputs(self, settings, agent, self._intake, channels, self._link)
        self.set_neighbours(settings.links)
        self.follow_the_team(settings, self.set_neighbours)
        self._discovery = None
        if settings.radio_range:
            self._discovery = found = Discovery(agent, settings.radio_range / settings.resolution)
            self._link.hear_all(BEACONS, found.put, BEACONS_KEPT)
        if trial and racing:
            trial.turns.join(self._listen, self._round)
        else:
            self.every(1 / settings.rate, self._tick)
        self.every(1.0, self._housekeeping)
        if not trial:
            if settings.lockstep:  # a Laplacian's largest eigenvalue is above any robot's degree
                warn_if_unstable(settings, len(self._fixed) + 1)
                if settings.link == "zenoh" and 4 * settings.side**2 > QUEUE:
                    self.get_logger().warning(
                        f"{settings.estimator}'s frames are too large for link zenoh, unless the "
                        f"network is very fast; keep window to {math.isqrt(QUEUE // 4)} cells"
                    )
            if self._roster is None:
                note_no_roster(self, listening=bool(self._fixed or self._discovery))

    def destroy_node(self) -> None:
        self._link.close()
        super().destroy_node()

    @property
    def finished(self) -> bool:
        return self._trial is not None and self.agent.round >= self._trial.rounds

    def set_neighbours(self, names: list[str]) -> None:
        """Name the robots to listen to, besides those that beacons find."""
        self._fixed = [name for name in names if name != self.robot]
        self._listen_to(self._fixed)

    def _listen_to(self, names: list[str]) -> None:
        if names != self.agent.links:
            self.agent.link(names)
            self._link.listen_to(names)

    def _listen(self) -> None:
        if not self.finished:
            self._link.poll(self._inbox.missing)

    def _tick(self) -> None:
        self._link.poll(self.agent.links)
        self._round()

    def _round(self) -> bool:
        """End the round if it can be ended, and begin the next. Returns whether it did."""
        agent, trial = self.agent, self._trial
        if self.finished or (trial and trial.turns.halted) or self._waiting():
            return False
        if news := self._intake.news():
            agent.measure(*news)
        if agent.window is None:
            return False
        if self._sent_at is not None:
            frames = self._inbox.take()
            agent.step(trial.radio(agent.round, frames) if trial else frames)
        if self._discovery:
            self._listen_to(list(dict.fromkeys(self._fixed + self._discovery.neighbours())))
            if beacon := self._discovery.beacon():
                self._link.tell_all(BEACONS, beacon)
        if not self.finished:
            for transmission in agent.send(tick=self._lockstep):
                self._link.send(transmission)
        self._sent_at = time.monotonic()
        self._inbox.begin()
        if agent.round:
            if self._watched or self.finished:
                self._outputs.publish_maps()
            if trial and trial.reports_after(agent.round):
                self._outputs.publish_report()
        return True

    def _waiting(self) -> bool:
        awaited = self._inbox.awaited
        if not awaited or self._sent_at is None:
            return False
        if time.monotonic() - self._sent_at < self._timeout:
            return True
        self.get_logger().warning(
            f"timed out: {', '.join(sorted(awaited))} silent for {self._timeout:g} s in round "
            f"{self.agent.round}; going on without"
        )
        self._inbox.give_up()
        return False

    def _housekeeping(self) -> None:
        self._outputs.publish_diagnostics()
        if self._trial:
            self._watched = self._outputs.watched()
            return
        self._outputs.publish_report()
        heard = self.agent.neighbours()
        for name in self._fixed:
            if name in self._heard and name not in heard and not self._lockstep:
                self.warn(f"silent {name}", f"timed out: {name} is silent; going on without")
        self._heard = heard
        if self._roster and self._roster.poll(self):
            self.agent.use_roster(self._roster.keys)
