"""Hosts on a bridge that loses packets. Needs root, iproute2 and nftables.

Every namespace, the bridge's too, is anonymous and has no route out. It is held open by a process
that ends when this one does, so nothing is left behind however a test ends.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

MTU = 1500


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
        self.processes = []

    def _inside(self, *words):
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--ipc", *map(str, words)]

    def run(self, *words, feed=""):
        return subprocess.check_output(self._inside(*words), input=feed, text=True)

    def python(self, log, *words):
        """Start Python on this host, where ROS may use the subnet; its output is added to `log`."""
        environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
        command = self._inside("setpriv", "--pdeathsig=KILL", sys.executable, *words)
        with log.open("ab") as file:
            process = subprocess.Popen(command, stdout=file, stderr=file, env=environment)
        self.processes.append(process)
        return process

    def kill(self):
        """As a power cut does: no process says goodbye, and shared memory is gone."""
        for process in self.processes:
            process.kill()
            process.wait()
        self.processes = []
        self.run("find", "/dev/shm", "-mindepth", 1, "-delete")

    def close(self):
        self.kill()
        self._holder.communicate()


class Network:
    """Faults act where the bridge forwards a packet, so each receiver loses its own share."""

    def __init__(self, switch, hosts, loss):
        self._switch, self.hosts = switch, hosts
        switch.run("ip", "link", "add", "radio", "up", "type", "bridge", "mcast_snooping", 0)
        for index, host in enumerate(hosts):
            port = f"link add port{index} up master radio type veth peer eth0 netns {host.pid}"
            switch.run("ip", *port.split())
            host.run(
                *("ip", "-batch", "-"),
                feed=f"address add 10.73.0.{index + 1}/24 dev eth0\n"
                f"link set eth0 mtu {MTU} up\n"
                "route add 224.0.0.0/4 dev eth0\n",
            )
            host.run("sh", "-c", "echo 8192 > /proc/sys/net/ipv4/neigh/eth0/unres_qlen_bytes")
        self._nft(f"""
            table bridge radio {{
                counter sent {{}}
                counter fragments {{}}
                counter oversized {{}}
                counter lost {{}}
                set island {{ type ifname; }}
                chain air {{
                    type filter hook forward priority -300;
                    iifname @island oifname != @island drop
                    iifname != @island oifname @island drop
                    ether type != ip accept
                    counter name sent
                    ip frag-off & 0x3fff != 0 counter name fragments
                    ip length > {MTU} counter name oversized
                    numgen random mod 100 < {round(100 * loss)} counter name lost drop
                }}
            }}""")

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
        """The IP packets, or their "bytes", under each counter so far."""
        listing = json.loads(self._switch.run("nft", "-j", "list", "counters"))["nftables"]
        return {e["counter"]["name"]: e["counter"][unit] for e in listing if "counter" in e}


@contextmanager
def open_network(hosts, loss):
    with ExitStack() as stack:
        made = []
        for _ in range(hosts + 1):
            made.append(Host())
            stack.callback(made[-1].close)
        yield Network(made[0], made[1:], loss)
