"""Recording a SLAM team in Gazebo, and scoring that against the world's true walls."""

import re
from collections import defaultdict
from functools import partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from matplotlib.figure import Figure
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from scipy import ndimage
from std_msgs.msg import String

from resilient_field_recovery.grid.cells import Box, Grid, to_levels
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, resample
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.analysis.reach import reach
from resilient_field_recovery.lab.analysis.routes import Routes
from resilient_field_recovery.ros.common import messages
from resilient_field_recovery.ros.common.subscribe import Polled

CELL, BOX = 0.05, 0.5  # metres
NO_BOX = complex(1e6)


def point(position):
    return complex(position.x, position.y)


class Recording(defaultdict):
    """For each topic, a list of the simulated time and what was said. It costs little CPU."""

    def __init__(self, lab, stage):
        super().__init__(list)
        self.now, self._lab, self._taken = 0.0, lab, []
        self.poses = defaultdict(dict)  # each robot's true poses, by their stamps
        for name in stage.starts:
            place, status = partial(self._place, name), f"/{name}/explore/status"
            self._keep(f"/{name}/true_pose", Odometry, messages.best_effort(20), place)
            self._keep(status, String, messages.latched(), lambda message: message.data)
            mate = f"/robot_0/team_poses/{name}"
            self._keep(mate, PoseStamped, 1, lambda message: point(message.pose.position))
            for topic in (f"/{name}/slam_map", f"/{name}/team_map"):
                self._keep(topic, OccupancyGrid, messages.latched(), messages.raster_of)
        self._keep("/robot_0/plan", Path, 1, lambda m: [point(p.pose.position) for p in m.poses])
        self._keep("/diagnostics", DiagnosticArray, 20, lambda message: message.status)
        self._timer = lab.probe.create_timer(0.2, self._poll)

    def close(self):
        self._timer.cancel()

    def _place(self, name, message):
        stamp, pose = messages.seconds(message.header.stamp), message.pose.pose
        self.now = max(self.now, stamp)
        self.poses[name][stamp] = messages.planar(pose.position, pose.orientation)
        return point(pose.position)

    def _keep(self, topic, kind, qos, read):
        def note(message):
            said = read(message)
            self[topic].append((self.now, said))

        probe = self._lab.probe
        self._taken.append(
            probe.create_subscription(kind, topic, note, qos, callback_group=Polled())
        )

    def _poll(self):
        for subscription in self._taken:
            messages.take_waiting(subscription, subscription.callback, 20)

    def at(self, topic, seconds):
        return next(said for when, said in reversed(self[topic]) if when <= seconds)

    def told(self, name):
        """Each message of a line on /diagnostics."""
        return [
            one.message for _, lines in self["/diagnostics"] for one in lines if one.name == name
        ]


def box_in(log):
    found = re.search(r"dropped a box in front of robot_0, at x = (\S+), y = (\S+)", log)
    return found and complex(float(found[1]), float(found[2]))


class Judge:
    """A robot's map is laid on the world by its true start, so its SLAM's drift counts too."""

    def __init__(self, stage, recording, box=NO_BOX, dropped=0.0):
        self._stage, self._recording, self._dropped = stage, recording, dropped
        self._back = Pose(*stage.truth.origin).inverse()
        finer = round(stage.truth.resolution / CELL)
        self.plan = to_levels(stage.truth.values).repeat(finer, 0).repeat(finer, 1)
        rows, cols = np.indices(self.plan.shape)
        arms = (cols + 0.5 + 1j * (rows + 0.5)) * CELL - moved(self._back, np.array(box))
        side = np.maximum(abs(arms.real), abs(arms.imag))
        self._at_box = side < BOX / 2 + 2 * CELL
        self._with_box = np.where(side < BOX / 2, np.int8(100), self.plan)
        self._clear = ndimage.distance_transform_edt(self._with_box < 100) * CELL
        self._before, self._after = (
            Routes(Grid.at(0, 0, p), CELL) for p in (self.plan, self._with_box)
        )

    def _frame(self, name):
        return self._back.compose(self._stage.starts[name])

    def laid(self, name, raster):
        moved_ = Raster(raster.levels, raster.resolution, self._frame(name).compose(raster.origin))
        return resample(moved_, Box(0, 0, *self.plan.shape), CELL)

    def _under(self, cells, name, points):
        places = moved(self._frame(name), np.array(points)) / CELL
        return ndimage.map_coordinates(cells, [places.imag // 1, places.real // 1], order=0)

    def _known(self, grid):
        return float((grid.cells[self._clear > 0] >= 0).mean())

    def maps(self, name):
        """Of the last map, and the worst of all along the way."""
        all_ = [(t, self.laid(name, one)) for t, one in self._recording[f"/{name}/team_map"]]
        last, start = all_[-1][1], np.array([complex(*self._frame(name)[:2])])
        areas = [
            reach(Raster(cells, CELL, Pose()), start) for cells in (last.cells, self._with_box)
        ]
        false = [np.sum((grid.cells == 100) & (self._clear > 0.3)) * CELL for _, grid in all_]
        return self._after.score(last)._asdict() | {
            "reach": areas[0] / areas[1],
            "known": self._known(last),
            "known_alone": self._known(
                self.laid(name, self._recording[f"/{name}/slam_map"][-1][1])
            ),
            "seconds_to_95%": next((t for t, grid in all_ if self._known(grid) > 0.95), None),
            "most_opened": max(self._before.score(grid).walls_opened for _, grid in all_),
            "false_metres": false[-1],
            "most_false_metres": max(false),
        }

    def box(self):
        """Seconds from the drop until robot_0's maps have 0.5 m of it, and have it for good."""
        found = {}
        for topic in ("slam_map", "team_map"):
            later = [
                (t, one) for t, one in self._recording[f"/robot_0/{topic}"] if t > self._dropped
            ]
            has = [
                (self.laid("robot_0", one).cells[self._at_box] == 100).sum() >= 10
                for _, one in later
            ]
            times = [t - self._dropped for t, _ in later]
            found[f"first_in_{topic}"] = times[has.index(True)] if any(has) else None
            found[f"for_good_in_{topic}"] = next(
                (t for i, t in enumerate(times) if all(has[i:])), None
            )
        return found

    def paths(self):
        """Of Nav2's paths: how near any came to a true wall, and where the last one led."""
        recording, walls = self._recording, ndimage.distance_transform_edt(self.plan < 100) * CELL
        when, last = recording["/robot_0/plan"][-1]
        own = self.laid("robot_0", recording.at("/robot_0/slam_map", when)).cells
        unseen = ndimage.distance_transform_edt(own < 0) * CELL
        return {
            "count": len(recording["/robot_0/plan"]),
            "clearance": min(
                self._under(walls, "robot_0", p).min() for _, p in recording["/robot_0/plan"]
            ),
            "metres": np.abs(np.diff(last)).sum(),
            "beyond_own_map": self._under(unseen, "robot_0", last[-1:])[0],
        }

    def mate(self, name):
        """How far robot_0 shows a team-mate from where it is, and how far it shows it move."""
        times, shown = zip(*self._recording[f"/robot_0/team_poses/{name}"], strict=True)
        true = [self._recording.at(f"/{name}/true_pose", when) for when in times]
        errors = np.abs(moved(self._stage.starts["robot_0"], np.array(shown)) - true)
        return {
            "from": times[0],
            "median_error": np.median(errors),
            "metres": np.abs(np.diff(shown)).sum(),
        }

    def draw(self, file):
        figure, recording = Figure((18, 4.5), layout="constrained"), self._recording
        own, team = (recording[f"/robot_0/{topic}"][-1][1] for topic in ("slam_map", "team_map"))
        panels = {
            "The world, and the robots' paths": self._with_box,
            "robot_0's own map": self.laid("robot_0", own).cells,
            "Its team_map, and Nav2's path": self.laid("robot_0", team).cells,
        }
        extent = 0, self.plan.shape[1] * CELL, 0, self.plan.shape[0] * CELL
        for axes, (title, levels) in zip(figure.subplots(1, 3), panels.items(), strict=True):
            shades = np.where(levels < 0, 25, levels)
            axes.imshow(shades, "gray_r", vmin=0, vmax=100, origin="lower", extent=extent)
            axes.set_title(title)
        for name in self._stage.starts:
            path = moved(self._back, np.array([p for _, p in recording[f"/{name}/true_pose"]]))
            figure.axes[0].plot(path.real, path.imag)
        path = moved(self._frame("robot_0"), np.array(recording["/robot_0/plan"][-1][1]))
        figure.axes[2].plot(path.real, path.imag, "tab:green")
        figure.savefig(file)
