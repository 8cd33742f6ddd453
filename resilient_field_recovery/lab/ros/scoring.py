"""Turning the reports of a mesh into the same outcome that the simulator gives."""

import time

from tqdm import tqdm

from ...errors import InputError
from ...wire.report import Report
from ..outcome import Outcome
from ..team import Team

_OPEN_ROUNDS = 64  # scored rounds kept while their last reports are awaited


class Scorer:
    """Scores a round once every robot has reported it."""

    def __init__(self, team: Team, began: float, wait: float) -> None:
        self.outcome = Outcome(team)
        self.done = False
        self._team, self._began, self._wait = team, began, wait
        self._rounds: dict[int, dict[str, Report]] = {}
        self._last_round = dict.fromkeys(team.names, 0)
        self._started = self._heard = 0.0
        label = f"{team.scenario.estimator}, {len(team.names)} ROS nodes"
        self._bar = tqdm(desc=label, total=team.scenario.rounds, unit="round")

    def take(self, name: str, round_: int, report: Report) -> None:
        if self.done or name not in self._last_round:
            return
        self._heard = time.monotonic()
        if not self._started:
            self._started = self._heard
            self.outcome.startup_seconds = self._started - self._began
        self._last_round[name] = round_
        self._rounds.setdefault(round_, {})[name] = report
        if len(self._rounds) > _OPEN_ROUNDS:
            del self._rounds[min(self._rounds)]
        if len(self._rounds.get(round_, ())) < len(self._last_round):
            return
        reports = [self._rounds[round_][robot] for robot in self._team.names]
        self._rounds = {r: open_ for r, open_ in self._rounds.items() if r > round_}
        outcome = self.outcome
        outcome.record(round_, [r.estimate for r in reports], [r.distrusted for r in reports])
        outcome.bytes_sent = sum(report.bytes_sent for report in reports)
        outcome.seconds = self._heard - self._started
        self._bar.set_postfix_str(f"max RMSE {outcome.max_rmse:.2f}", refresh=False)
        self._bar.update(round_ - self._bar.n)
        self.done = round_ == self._team.scenario.rounds

    def check(self) -> bool:
        """Whether the run is over. Gives up if no robot has reported for twice the wait."""
        self._heard = self._heard or time.monotonic()
        scenario = self._team.scenario
        if not self.done and time.monotonic() - self._heard > 2 * self._wait + 5 / scenario.rate:
            late = [name for name, last in self._last_round.items() if last < scenario.rounds]
            raise InputError(
                f"no last report from {len(late)} robots, such as {late[0]}; is every shard "
                "running, with the same scenario and ROS_DOMAIN_ID, and are the gains stable?"
            )
        return self.done

    def close(self) -> None:
        self._bar.close()
