"""A team that Nav2 drives in Gazebo: running it, counting its collisions, and filming it."""

import os
import signal
from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree
from std_msgs.msg import String

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.animation import save_gif
from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage, gazebo_settings

from .gazebo_story import CELL, Judge, Recording

# A robot from above: the middle and the radius of its body and of each tyre, in metres.
MIDDLES, RADII = np.array([0, 0.17j, -0.17j]), np.array([0.16, 0.06, 0.06])
TOUCH = 0.005  # metres


class Day:
    """One run of gazebo.launch.py, and what was recorded of it."""

    def __init__(self, lab, monkeypatch, **given):
        monkeypatch.setenv("GZ_IP", "127.0.0.1")
        monkeypatch.setenv("GZ_PARTITION", f"field_recovery_{os.getpid()}")
        self.stage = build_stage(gazebo_settings(GazeboSettings, given))
        self.recording, self._lab = Recording(lab, self.stage), lab
        self.launch = lab.launch("gazebo.launch.py", gui="false", out="a b'c", **given)

    def until(self, condition, seconds):
        """For so many simulated seconds at most."""
        end = self.recording.now + seconds

        def over():
            return condition() or self.launch.poll() is not None or self.recording.now > end

        self._lab.until(over, 120 + 10 * seconds)
        assert self.launch.poll() is None, self.launch.log.read_text()
        return condition()

    def run(self, seconds):
        self.until(lambda: False, seconds)

    def say(self, topic, data, kind=String):
        publisher = self._lab.publisher(topic, kind, 1)
        self._lab.until(publisher.get_subscription_count)
        publisher.publish(kind(data=data))

    def last(self, topic):
        return self.recording[topic][-1][1] if self.recording[topic] else None

    def place_of(self, name):
        return self.last(f"/{name}/true_pose")

    def end(self):
        self.recording.close()
        self.launch.send_signal(signal.SIGINT)
        return self.launch.wait(60)


def wall_gaps(truth, poses):
    """For each pose, the metres between the robot and the nearest wall."""
    rows, cols = np.nonzero(truth.values > 127)
    back, half = Pose(*truth.origin).inverse(), truth.resolution / 2
    walls = (np.column_stack([cols, rows]) + 0.5) * truth.resolution
    discs = np.array([moved(back.compose(pose), MIDDLES) for pose in poses])
    discs = np.stack([discs.real, discs.imag], axis=-1)
    nearest = walls[KDTree(walls).query(discs, k=4)[1]]
    outside = np.maximum(np.abs(nearest - discs[..., None, :]) - half, 0)
    return (np.linalg.norm(outside, axis=-1).min(axis=-1) - RADII).min(axis=-1)


def robot_gaps(ones, others):
    """For each pair of poses, the metres between the two robots."""
    a, b = (np.array([moved(pose, MIDDLES) for pose in poses]) for poses in (ones, others))
    return (np.abs(a[:, :, None] - b[:, None]) - RADII[:, None] - RADII).min(axis=(1, 2))


def touches(gaps):
    """How many times a series of gaps closes."""
    return int((np.diff(np.concatenate(gaps) < TOUCH, prepend=0) > 0).sum())


def collisions(day):
    tracks = [day.recording.poses[name] for name in day.stage.starts]
    walls = [wall_gaps(day.stage.truth, track.values()) for track in tracks]
    robots = []
    for one, other in combinations(tracks, 2):
        times = sorted(one.keys() & other.keys())
        robots.append(robot_gaps([one[t] for t in times], [other[t] for t in times]))
    return {
        "with_walls": touches(walls),
        "nearest_wall": min(map(min, walls)),
        "with_robots": touches(robots),
        "nearest_robot": min(map(min, robots)),
    }


def film(days, file, name="robot_0", every=3.0):
    """One robot's team_map, with the robots' true paths on it. `days` go by their titles."""
    pictures, palette = [], Image.new("P", (1, 1))
    greys = [(level,) * 3 for level in (0, 64, 128, 191, 225, 255)]
    colours = [[round(255 * part) for part in to_rgb(f"C{index}")] for index in range(10)]
    palette.putpalette([part for colour in greys + colours for part in colour])
    for title, day in days.items():
        judge, recording = Judge(day.stage, day.recording), day.recording
        back, maps = Pose(*day.stage.truth.origin).inverse(), recording[f"/{name}/team_map"]
        for now in [*np.arange(maps[0][0], recording.now, every), recording.now]:
            figure = Figure((6, 4.35), dpi=100)
            axes = figure.add_axes((0, 0, 1, 0.92))
            levels = judge.laid(name, recording.at(f"/{name}/team_map", now)).cells
            extent = 0, levels.shape[1] * CELL, 0, levels.shape[0] * CELL
            shades = np.where(levels < 0, 25, levels)
            axes.imshow(shades, "gray_r", vmin=0, vmax=100, origin="lower", extent=extent)
            for index, robot in enumerate(day.stage.starts):
                places = [at for when, at in recording[f"/{robot}/true_pose"] if when <= now]
                path = moved(back, np.array(places, complex))
                axes.plot(path.real, path.imag, f"C{index}-o", markevery=[-1], lw=1, ms=8)
            said = [s for when, s in recording[f"/{name}/explore/status"] if when <= now]
            axes.set_title(": ".join([f"{title}, {now:.0f} s", *said[-1:]]))
            axes.set_axis_off()
            (canvas := FigureCanvasAgg(figure)).draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            pictures.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
        pictures += pictures[-1:] * 12
    save_gif(pictures, 120, file)
