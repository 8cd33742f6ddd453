"""The shipped firewall, on hosts of their own. Nothing leaves these namespaces."""

from pathlib import Path

import pytest
from system.network import address_of, can_make_hosts, said, start_pair_on_fixed_ports

from resilient_field_recovery.files import shipped

pytest.importorskip("rclpy")
pytestmark = pytest.mark.skipif(not can_make_hosts(), reason="needs root, iproute2 and nftables")
ROBOT, STRANGER = Path("robot"), Path("stranger")


def close(host):
    host.run("nft", "-f", shipped("firewall.nft"))


def heard_while(log, name, count):
    """What is added to a log while it hears `name` so many times, at ten a second."""
    return said(log, f"heard {name}", times=count, start=len(log.read_text()))


def test_a_range_of_localhost_lets_a_stranger_in_and_the_firewall_puts_it_out(network):
    robot, stranger = network.hosts
    robot.environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    stranger.environment = {"ROS_STATIC_PEERS": address_of(0)}
    robot.python(ROBOT, "-m", "system.chatter", "robot")
    stranger.python(STRANGER, "-m", "system.chatter", "stranger")
    said(ROBOT, "heard stranger")

    close(robot)
    heard_while(ROBOT, "robot", 10)  # what was on its way
    assert "stranger" not in heard_while(ROBOT, "robot", 30)


def test_behind_the_firewall_a_robots_nodes_hear_each_other_and_no_other_host(network):
    robot, stranger = network.hosts
    close(robot), close(robot)  # as after an edit
    stranger.environment = {"ROS_STATIC_PEERS": address_of(0)}
    stranger.python(STRANGER, "-m", "system.chatter", "stranger")
    said(STRANGER, "heard stranger")
    robot.python(ROBOT, "-m", "system.chatter", "robot")
    robot.python(Path("lidar"), "-m", "system.chatter", "lidar")
    heard_while(ROBOT, "lidar", 70)  # Fast DDS announces a node every 3 s
    assert "stranger" not in ROBOT.read_text()
    assert "heard robot" not in STRANGER.read_text()

    robot.run("nft", "delete", "table", "inet", "field_recovery")
    said(ROBOT, "heard stranger"), said(STRANGER, "heard robot")


def test_two_robots_share_their_maps_through_their_firewalls(network):
    pytest.importorskip("zenoh")
    for host in network.hosts:
        close(host)
    start_pair_on_fixed_ports(network)
    said(Path("a"), "placed b"), said(Path("b"), "placed a")
