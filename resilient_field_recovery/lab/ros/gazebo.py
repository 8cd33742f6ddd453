"""All the nodes of a team in Gazebo, in one process and on simulated time."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from std_msgs.msg import UInt8MultiArray

from ...grid.mapfile import save_map
from ...ros.common.node import Options, PackageNode
from ...ros.common.runtime import Process
from ...ros.common.subscribe import keep_up
from ...ros.monitor import MonitorNode
from ...ros.robot.node import RobotNode
from ...ros.scan_to_patch.node import ScanToPatchNode
from ...wire.keys import ROSTER_FILE, enrol, key_file
from ..gazebo.stage import GazeboSettings, Stage
from .adversary import AdversaryNode
from .wander import WanderNode

_SIMULATED_TIME = ["--ros-args", "-p", "use_sim_time:=true"]
# It is above the base, and every surface returns its beams, so a miss does show free space.
_LIDAR = {"sensor_pose": (0.0, 0.0, 0.0), "clear_on_miss": True}


def run_team(stage: Stage, settings: GazeboSettings, out: Path, ros_args: Sequence[str]) -> None:
    """Run until a signal comes. The keys are made for this run, and go with it."""
    with tempfile.TemporaryDirectory() as keys, Process([*ros_args, *_SIMULATED_TIME]) as process:
        enrol(Path(keys), list(stage.starts))
        for node in _nodes(stage, settings, Path(keys), out):
            for subscription in process.add(node).subscriptions:
                if subscription.msg_type is UInt8MultiArray:  # scans are shed instead
                    keep_up(subscription)
            if process.interrupted:
                return
        print(stage.summary, flush=True)
        process.spin()


def _nodes(stage: Stage, settings: GazeboSettings, keys: Path, out: Path) -> Iterator[PackageNode]:
    lattice = {"resolution": settings.resolution}
    team = lattice | {"roster": str(keys / ROSTER_FILE)}
    save_map(keys / "truth.yaml", stage.truth)
    view = {"truth": str(keys / "truth.yaml"), "attackers": tuple(stage.attack_seeds)}
    yield MonitorNode(Options("monitor", team | view | {"map_file": str(out / "team.yaml")}))
    for name in stage.starts:
        attacked = name in stage.attack_seeds
        remaps = {"patch": "true_patch"} if attacked else {}
        yield ScanToPatchNode(Options(name, lattice | _LIDAR, remaps=remaps))
        if attacked:
            lie = {"attack": settings.attack, "seed": stage.attack_seeds[name]}
            yield AdversaryNode(Options(name, lie))
        own = {
            "estimator": settings.estimator,
            "radio_range": settings.radio_range,
            "key": str(key_file(keys, name)),
            "map_file": str(out / f"{name}.yaml"),
            "report": True,
        }
        yield RobotNode(Options(name, team | own))
        yield WanderNode(Options(name))
