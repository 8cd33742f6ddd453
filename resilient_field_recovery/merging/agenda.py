"""Weighted fair queueing of jobs."""

import heapq
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

Work = Callable[[], Any]


class Claimant(NamedTuple):
    """An account of work: what one map has spent for one purpose."""

    name: str
    purpose: str
    share: float
    single: bool = False  # whether it has one job in a round, since the outcome decides the next


class Job(NamedTuple):
    kind: str
    names: tuple[str, ...]  # of what it works on
    cost: float
    work: Work  # which changes nothing
    done: Callable[[Any], None]  # is given the result


class Agenda:
    def __init__(self) -> None:
        self._round: deque[tuple[Claimant, Job]] = deque()
        self._spent: dict[Claimant, float] = {}
        self._level = 0.0  # what the last account to be served had spent
        self._turns: dict[tuple[str, tuple[str, ...]], int] = {}
        self._now = 0  # jobs done

    def __bool__(self) -> bool:
        return bool(self._round)

    def has_done(self, kind: str, names: tuple[str, ...]) -> bool:
        return (kind, names) in self._turns

    def waited(self, kind: str, names: tuple[str, ...]) -> int:
        """The jobs done since this one last was, itself included."""
        return 1 + self._now - self._turns.get((kind, names), 0)

    def plan(self, offers: Mapping[Claimant, Sequence[Job]]) -> None:
        """Begin a round. The account that has cost least goes first, with its first job."""
        left = {account: deque(jobs) for account, jobs in offers.items() if jobs}
        heap = sorted((self._start(account), account) for account in left)
        planned: dict[tuple[str, ...], tuple[Claimant, Job]] = {}
        served = set()
        while heap:
            spent, account = heapq.heappop(heap)
            if account.single and account in served:
                break
            jobs = left[account]
            while jobs and jobs[0].names in planned:
                jobs.popleft()
            if jobs:
                job = jobs.popleft()
                planned[job.names] = account, job
                served.add(account)
                heapq.heappush(heap, (spent + job.cost / account.share, account))
        self._round = deque(planned.values())

    def hand_out(self, start: Callable[[Work], Work]) -> None:
        """Start the round's work elsewhere. `start` returns a function that waits for it."""
        self._round = deque((one, job._replace(work=start(job.work))) for one, job in self._round)

    def work(self) -> float:
        """Do the next job, and return its cost."""
        account, job = self._round.popleft()
        self._level = self._start(account)
        self._spent[account] = self._level + job.cost / account.share
        self._now = self._turns[job.kind, job.names] = self._now + 1
        job.done(job.work())
        return job.cost

    def cancel(self, names: Collection[str]) -> None:
        """Drop the round's jobs that work on any of these."""
        self._round = deque(one for one in self._round if not any(n in names for n in one[1].names))

    def keep(self, names: Collection[str]) -> None:
        """Forget all others."""
        self._spent = {one: spent for one, spent in self._spent.items() if one.name in names}
        self._turns = {j: turn for j, turn in self._turns.items() if all(n in names for n in j[1])}

    def _start(self, account: Claimant) -> float:
        """One that was idle has saved nothing up."""
        return max(self._spent.get(account, 0.0), self._level)
