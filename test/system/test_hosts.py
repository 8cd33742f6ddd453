"""Finding each other, on hosts of their own. Multicast never leaves these namespaces."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from system.network import address_of, can_make_hosts, node, said, start_pair_on_fixed_ports

pytestmark = pytest.mark.skipif(not can_make_hosts(), reason="needs root, iproute2 and nftables")
SERVER = shutil.which("fast-discovery-server", path=f"{sys.prefix}/bin:{os.environ['PATH']}")


def test_zenoh_finds_a_robot_whose_wi_fi_comes_up_late_and_one_on_a_host_with_none(network):
    pytest.importorskip("zenoh")
    a, b, c = logs = [Path(name) for name in "abc"]
    network.hosts[1].run("ip", "address", "flush", "dev", "eth0")
    for host, log, other in zip((0, 1, 1), logs, "bab", strict=True):
        network.hosts[host].python(log, "-m", "system.scout", log.name, other)
    said(c, "heard b")
    assert "may block multicast: set listen and connect" in said(a, "from 10.73.0.1")
    network.plug_in(1)
    said(a, "heard b"), said(b, "heard a")


def test_where_multicast_is_blocked_robots_meet_by_a_list_that_has_their_own_address_too(network):
    pytest.importorskip("zenoh"), pytest.importorskip("rclpy")
    network.block_multicast()
    start_pair_on_fixed_ports(network)
    assert "sysctl" not in said(Path("a"), "placed b")


def test_a_robot_is_told_what_to_do_if_ros_has_taken_the_port_for_multicast(network):
    """Fast DDS gives UDP port 7449 to a host's 20th process in domain 0."""
    pytest.importorskip("zenoh"), pytest.importorskip("rclpy")
    host, holder = network.hosts[0], Path("holder")
    hold = "s = socket.socket(type=socket.SOCK_DGRAM); s.bind(('', 7449)); print('bound'); pause()"
    host.python(holder, "-uc", f"import socket; from signal import pause; {hold}")
    said(holder, "bound")
    node(host, Path("a"), "a", "team_map", "--link=zenoh", "--neighbours=b").wait(60)
    assert "20th process" in said(Path("a"), "set listen and connect", seconds=0)


@pytest.mark.skipif(not SERVER, reason="fast-discovery-server is not installed")
def test_with_a_discovery_server_on_each_robot_the_nodes_say_what_to_do(network):
    """The second host has the network setting. map_merge is on a client of both servers."""
    pytest.importorskip("rclpy")
    a, b = network.hosts
    b.run("sh", "-c", "echo 8192 > /proc/sys/net/ipv4/neigh/eth0/unres_qlen_bytes")
    for index, (host, name) in enumerate(zip(network.hosts, "ab", strict=True)):
        host.start(Path("servers"), SERVER, "-i", index, "-p", 11811)
        servers = ";" * index + "127.0.0.1:11811"
        host.environment = {"ROS_DISCOVERY_SERVER": servers, "ROS_SUPER_CLIENT": "False"}
        host.python(Path("slam"), "-m", "system.still_slam", f"/{name}/slam_map")
    node(a, Path("a"), "a", "team_map", "--neighbours=b")
    node(b, Path("b"), "b", "robot", "--neighbours=a", "--timeout=1")
    b.python(Path("slam"), "-m", "system.still_slam", "/b/patch")
    a.environment["ROS_DISCOVERY_SERVER"] = ";".join(f"{address_of(i)}:11811" for i in (0, 1))
    node(a, Path("merge"), "laptop", "map_merge", "--robot-map-topic=slam_map")
    for name in "ab":
        text = said(Path(name), "only the clients of the Discovery Servers")
        assert "list every robot's server there, or set link: zenoh" in text
        assert ("sysctl -w net.ipv4.neigh.eth0.unres_qlen_bytes=8192" in text) == (name == "a")
    said(Path("merge"), "placed /b")
