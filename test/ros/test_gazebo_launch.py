"""gazebo.launch.py under the real launch, with scripts in place of Gazebo, the bridge and RViz."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

FILE = Path(__file__).resolve().parents[2] / "launch" / "gazebo.launch.py"
LAUNCH = """
import sys, launch
service = launch.LaunchService()
arguments = [("robots", "1"), ("attackers", "0"), ("rviz", "true"), ("out", "a b'c")]
include = launch.actions.IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(launch.LaunchDescription([include]))
sys.exit(service.run())
"""
# What matters of ros_gz_sim's launch file is that it starts Gazebo through a shell.
THROUGH_A_SHELL = """
from launch import LaunchDescription, actions, substitutions

def generate_launch_description():
    words = ["gz sim", substitutions.LaunchConfiguration("gz_args")]
    gazebo = actions.ExecuteProcess(cmd=words, shell=True, on_exit=actions.Shutdown())
    return LaunchDescription([gazebo])
"""
STAND_IN = f"""#!{sys.executable} -S
import os, pathlib, sys, time
name = os.path.basename(sys.argv[0])
if name == "gz" and os.fork() == 0:  # as `gz sim` starts its server
    name = "server"
    os.setpgid(0, 0)
pathlib.Path(name + ".new").write_text(str(os.getpid()))
os.rename(name + ".new", name + ".pid")
time.sleep(300)
"""


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    files = {"share/ros_gz_sim/launch/gz_sim.launch.py": THROUGH_A_SHELL}
    for program in ("bin/gz", "bin/rviz2", "lib/rviz2/rviz2", "lib/ros_gz_bridge/parameter_bridge"):
        files[program] = STAND_IN
    for package in ("ros_gz_sim", "ros_gz_bridge", "rviz2"):
        files[f"share/ament_index/resource_index/packages/{package}"] = ""
        files[f"share/{package}/package.xml"] = ""
    for name, text in files.items():
        path = tmp_path / "prefix" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "prefix"), prepend=":")
    monkeypatch.setenv("PATH", str(tmp_path / "prefix/bin"), prepend=":")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")


def running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.usefixtures("stand_ins")
@pytest.mark.parametrize("victim", ["gz", "parameter_bridge", "team", "rviz2", "launch"])
def test_when_one_process_is_killed_all_end(victim):
    with open("log", "w") as log:
        launch = subprocess.Popen(
            [sys.executable, "-c", LAUNCH, FILE],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    processes = {}
    try:
        deadline = time.monotonic() + 120
        while len(processes) < 4 or "The team is up" not in Path("log").read_text():
            assert launch.poll() is None and time.monotonic() < deadline, Path("log").read_text()
            processes = {file.stem: int(file.read_text()) for file in Path().glob("*.pid")}
            time.sleep(0.1)
        [line] = (s for s in Path("log").read_text().splitlines() if "[team-" in s and "pid" in s)
        processes["team"] = int(line.rpartition("[")[2].rstrip("]"))
        os.kill((processes | {"launch": launch.pid})[victim], signal.SIGKILL)
        launch.wait(60)
        deadline = time.monotonic() + (30 if victim == "launch" else 0)
        while any(map(running, processes.values())) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert [name for name, process in processes.items() if running(process)] == []
    finally:
        launch.kill()
        for process in filter(running, processes.values()):
            os.kill(process, signal.SIGKILL)
