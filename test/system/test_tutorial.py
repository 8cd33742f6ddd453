"""The commands of docs/tutorial.md, with a host for each robot and one for the laptop.

Where the `ros2` command is not installed, the nodes that the launch file would start are started
directly, and a plain rclpy node publishes in place of `ros2 topic pub`.
"""

import json
import re
import shlex
import signal
import sys
import time
import zipfile
from pathlib import Path

import pytest
from PIL import Image
from system.network import can_make_hosts, open_network, said

from resilient_field_recovery import load_map
from resilient_field_recovery.cli.launching.programs import robot_programs
from resilient_field_recovery.cli.main import main

from support.ros import LAUNCH_FILES, needs

pytestmark = pytest.mark.skipif(not can_make_hosts(), reason="needs root, iproute2 and nftables")
TUTORIAL = (Path(__file__).resolve().parents[2] / "docs" / "tutorial.md").read_text()
COMMANDS = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.S)).splitlines()
ROBOTS = "alice", "bob", "carol", "dave"
HAS_ROS2 = not needs("ros2launch", "ros2topic").args[0]
# The laptop has no ROS.
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = None; "
    "from resilient_field_recovery.__main__ import main; sys.exit(main())"
)


class Reader:
    """Somebody who types the commands."""

    def __init__(self, network):
        self.laptop, *hosts = network.hosts
        self.hosts, self.running = dict(zip(ROBOTS, hosts, strict=True)), {}
        for number, host in enumerate(hosts):  # so that only Zenoh joins them
            host.environment["ROS_DOMAIN_ID"] = str(73 + number)

    def types(self, line):
        words = shlex.split(line)
        if words[0] == "field-recovery":
            return self.on_the_laptop(*words[1:])
        name = next(name for name in ROBOTS if name in line)
        return {"launch": self._launches, "topic": self._publishes}[words[1]](name, words)

    def on_the_laptop(self, *words):
        """`status` is run again until all is well."""
        log, deadline = Path("laptop.log"), time.monotonic() + 90
        while True:
            log.write_text("")
            if not self.laptop.python(log, "-c", WITHOUT_ROS, *words).wait(60):
                return log.read_text()
            assert words[0] == "status" and time.monotonic() < deadline, log.read_text()
            time.sleep(2)

    def _launches(self, name, words):
        commands = [["ros2", "launch", LAUNCH_FILES / words[3], *words[4:]]]
        if not HAS_ROS2:
            programs = robot_programs(dict(word.split(":=") for word in words[4:]))
            commands = [
                [one.executable, *one.arguments, "--ros-args", "-r", f"__ns:=/{one.namespace}"]
                for one in programs
            ]
        self.running[name] = [self.hosts[name].start(Path(name), *one) for one in commands]

    def _publishes(self, name, words):
        """A place is asked for until its name has arrived."""
        topic, text, log = words[4], words[6].removeprefix("data: "), Path(name)
        words = words if HAS_ROS2 else [sys.executable, "-m", "system.say", topic, text]
        for _ in range(5):
            start = len(log.read_text())
            assert not self.hosts[name].start(Path("topic.log"), *words).wait(60)
            if "refused" not in said(log, topic.rpartition("/")[2], start=start):
                return
        raise AssertionError(log.read_text())

    def switches_off(self):
        processes = [one for its_own in self.running.values() for one in its_own]
        for process in processes:
            process.send_signal(signal.SIGINT)
        assert [process.wait(30) for process in processes] == [0] * len(processes)


def test_the_tutorial_from_init_to_the_evening():
    pytest.importorskip("zenoh")
    *day, evening = COMMANDS
    with open_network(1 + len(ROBOTS), loss=0) as network:
        reader = Reader(network)
        answers = [text for line in day if (text := reader.types(line))]
        last = json.loads(reader.on_the_laptop("status", "--json", "--report"))
        reader.switches_off()
        places = reader.types(evening)

    tables = [
        re.findall(r"(\w+) +yes +confirmed +yes", text) for text in answers if "ROBOT" in text
    ]
    assert tables == [[*ROBOTS[:3]], [*ROBOTS[:3]], [*ROBOTS], ["alice", "bob", "dave"]]
    assert "All the other robots have the new roster" in answers[-2]
    assert re.search(r"kitchen .* alice", places) and "sent the goal" in Path("bob").read_text()
    assert "no longer hears it" in Path("carol").read_text()
    assert last["well"] and last["robots"][2]["heard_by"] == ["alice", "bob"]
    colours = {colour for _, colour in Image.open("map.png").convert("RGB").getcolors(2**20)}
    assert {(0x00, 0x72, 0xB2), (0x00, 0x7A, 0x58)} < colours  # of the robots, and of a place

    with zipfile.ZipFile("report.zip") as report:
        report.extractall("report")
    everything = b"".join(file.read_bytes() for file in Path("report").rglob("*.*"))
    secrets = [file.read_bytes().splitlines()[1] for file in Path("team/keys").glob("*.key")]
    assert len(secrets) == 5 and not any(one in everything for one in [b"PRIVATE", *secrets])
    assert main(["merge", "report.zip", "--out", "replay"]) == 0
    floors = [
        (load_map(f).values == 0).sum() for f in ("replay/map.yaml", "report/maps/team_map.yaml")
    ]
    assert floors[0] == pytest.approx(floors[1], rel=0.1)
