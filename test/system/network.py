"""Hosts on a bridge that loses and delays packets. Needs root, iproute2 and nftables.

Every namespace, the bridge's too, is anonymous and has no route out. It is held open by a process
that ends when this one does, so nothing is left behind however a test ends.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

MTU = 1500
_ETHERNET = 14  # bytes of a header that nftables does not count


@cache
def can_make_hosts():
    if not all(map(shutil.which, ("unshare", "nsenter", "setpriv", "ip", "nft"))):
        return False
    return not subprocess.run(
        ["unshare", "--net", "--mount", "true"], capture_output=True
    ).returncode


class Host:
    """A network stack and a /dev/shm of its own: shared memory cannot reach another host."""

    def __init__(self):
        script = "mount -t tmpfs shm /dev/shm && ip link set lo up && echo ready && exec cat"
        self._holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "--ipc", "sh", "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._holder.stdout.readline() == b"ready\n", "could not make a namespace"
        self.pid = self._holder.pid
        self.processes, self.environment = [], {}

    def _inside(self, *words):
        spaces = "--net", "--mount", "--ipc", "--wd=."
        return ["nsenter", f"--target={self.pid}", *spaces, *map(str, words)]

    def run(self, *words, feed=""):
        return subprocess.check_output(self._inside(*words), input=feed, text=True)

    def start(self, log, *words):
        """Start a program on this host, where ROS may use the subnet. It adds to `log`."""
        environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"} | self.environment
        command = self._inside("setpriv", "--pdeathsig=KILL", *words)
        with log.open("ab") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file, env=environment)
        self.processes.append(process)
        return process

    def python(self, log, *words):
        return self.start(log, sys.executable, *words)

    def delay_lines(self, delay, jitter, count):
        program = Path(__file__).with_name("delay_line.py")
        command = self._inside(sys.executable, program, delay, jitter, count)
        self.processes.append(
            line := subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        assert line.stdout.readline() == b"ready\n", "could not make a TAP device"

    def kill(self):
        """As a power cut does: no process says goodbye, and shared memory is gone."""
        for process in self.processes:
            process.kill()
            process.communicate()
        self.processes = []
        self.run("find", "/dev/shm", "-mindepth", 1, "-delete")

    def close(self):
        self.kill()
        self._holder.communicate()


def said(log, text, seconds=60, times=1, start=0):
    """Wait until a log, from character `start` on, has `text` so many times. Return that part."""
    deadline = time.monotonic() + seconds
    while (part := log.read_text()[start:]).count(text) < times:
        assert time.monotonic() < deadline, part[-2000:]
        time.sleep(0.1)
    return part


def node(host, log, name, *words):
    words = *words, "--ros-args", "-r", f"__ns:=/{name}"
    return host.python(log, "-m", "resilient_field_recovery", *words)


def address_of(index):
    return f"10.73.0.{index + 1}"


def start_pair_on_fixed_ports(network):
    """Start robots a and b, each with a map and both Zenoh addresses. They log to their names."""
    Path("team.yaml").write_text(
        "robots: [a, b]\nlink: zenoh\nlisten: [tcp/0.0.0.0:7450]\n"
        f"connect: [tcp/{address_of(0)}:7450, tcp/{address_of(1)}:7450]"
    )
    for host, name in zip(network.hosts, "ab", strict=True):
        node(host, Path(name), name, "team_map", "--team=team.yaml")
        host.python(Path("slam"), "-m", "system.still_slam", f"/{name}/patch")


class Network:
    """Faults act where the bridge forwards a packet, so each receiver loses its own share."""

    def __init__(self, switch, hosts, loss, delay, jitter):
        self._switch, self.hosts = switch, hosts
        for host in (switch, *hosts):
            host.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true")
        switch.run("ip", "link", "add", "radio", "up", "type", "bridge", "mcast_snooping", 0)
        if delay:
            switch.delay_lines(delay, jitter, len(hosts))
        for index, host in enumerate(hosts):
            cable = f"link add port{index} type veth peer far{index}\n" * (not delay)
            switch.run(
                *("ip", "-batch", "-"),
                feed=f"{cable}link set port{index} up master radio\n"
                f"link set far{index} netns {host.pid} name eth0\n",
            )
            host.run("ip", "link", "set", "eth0", "mtu", MTU, "gso_max_segs", 1, "up")
            self.plug_in(index)
        self._nft(f"""
            table bridge radio {{
                counter offered {{}}
                counter sent {{}}
                counter fragments {{}}
                counter oversized {{}}
                counter lost {{}}
                set island {{ type ifname; }}
                chain door {{
                    type filter hook prerouting priority -300;
                    counter name offered
                }}
                chain air {{
                    type filter hook forward priority -300;
                    iifname @island oifname != @island drop
                    iifname != @island oifname @island drop
                    counter name sent
                    ip frag-off & 0x3fff != 0 counter name fragments
                    ip length > {MTU} counter name oversized
                    numgen random mod 100 < {round(100 * loss)} counter name lost drop
                }}
            }}""")

    def plug_in(self, index, address=""):
        """Give a host its address, or a new one."""
        self.hosts[index].run(
            *("ip", "-batch", "-"),
            feed="address flush dev eth0\n"
            f"address add {address or address_of(index)}/24 dev eth0\n"
            "route change 10.73.0.0/24 dev eth0 congctl cubic\n"  # as Ubuntu has it
            "route replace 224.0.0.0/4 dev eth0\n",
        )

    def block_multicast(self):
        self._nft("add rule bridge radio air ip daddr 224.0.0.0/4 drop")

    def _nft(self, script):
        self._switch.run("nft", "-f", "-", feed=script + "\n")

    def cut_off(self, island):
        """Part these hosts from the others, and let the addresses that all have learnt expire."""
        ports = ", ".join(f"port{index}" for index in island)
        self._nft(f"add element bridge radio island {{ {ports} }}")
        for host in self.hosts:
            host.run("ip", "neighbour", "flush", "all")

    def heal(self):
        self._nft("flush set bridge radio island")

    def count(self, unit="packets"):
        """The packets, or their "bytes", under each counter so far. A multicast packet is
        `offered` once, and `sent` once for each receiver."""
        listing = json.loads(self._switch.run("nft", "-j", "list", "counters"))["nftables"]
        counters = [entry["counter"] for entry in listing if "counter" in entry]
        return {c["name"]: c[unit] + _ETHERNET * c["packets"] * (unit == "bytes") for c in counters}


@contextmanager
def open_network(hosts, loss, delay=0.0, jitter=0.0):
    with ExitStack() as stack:
        made = []
        for _ in range(hosts + 1):
            made.append(Host())
            stack.callback(made[-1].close)
        yield Network(made[0], made[1:], loss, delay, jitter)
