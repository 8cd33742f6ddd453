"""A team with stores, which is switched off every night."""

from itertools import combinations

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.team_map import commands

from support.buildings import office
from support.team_maps import Floor, robot
from support.tiles import WIDTH

OFFICE = office()
OFFICE.flags.writeable = False
DOCKS = {
    "a": Pose(2.0, 8.5, 0.3),
    "b": Pose(21.0, 8.5, 2.0),
    "c": Pose(12.0, 8.5, -1.0),
    "l": Pose(7.0, 8.5, 1.0),
}
NEAR = {"a": (0, 50), "b": (185, WIDTH), "c": (95, 145), "l": (45, 95)}  # columns round each dock
ALL = 0, WIDTH


class Days(Floor):
    """A robot's frame is where it wakes: on its dock, unless `wakes` says otherwise."""

    def __init__(self, store, names="ab", **options):
        self.store, self.day, self._options = store, 0, options
        self.morning(names)

    def morning(self, names=None, wakes=None):
        self.day, self.robots, self._air = self.day + 1, {}, {}
        self.frames, self._names = DOCKS | (wakes or {}), names or self._names
        for name in self._names:
            self.restart(name)
        self.links = list(combinations(self._names, 2))
        return self

    def restart(self, name, hour=0):
        boot = (1_750_000_000 + 86_400 * self.day + 3600 * hour) * 10**9
        self.robots[name] = robot(name, boot, store=self.store, **self._options)

    def maps(self, plan=OFFICE, settle=True, **columns):
        """These robots map these columns; or else each robot those round its dock."""
        for name, (left, right) in (columns or {n: NEAR[n] for n in self.robots}).items():
            self.sees(name, plan, (left, right))
            self.robots[name].pose = self.robots[name].pose or Pose()
        return self.settle() if settle else self

    def settle(self):
        for seconds in 6, 2, 2:
            self.run(seconds, self.robots)
        return self

    def known(self, name):
        """The share of the floor that a robot's map has."""
        return (self.levels(name)[OFFICE == 0] == 0).mean()

    def names(self, name, place, x, y, yaw=0.0):
        self.stands(name, x, y, yaw)
        answer = commands.name_place(self.robots[name], place)
        self.talk(1), self.stands(name, *self.frames[name])
        return answer

    def goal(self, name, place):
        self.merged(name)
        return self.frames[name].compose(commands.goal_for(self.robots[name], place)[0]).wrapped()

    def files(self, name, pattern="*"):
        return sorted((self.store / name).glob(pattern))
