"""Tests across hosts. Those that take minutes run only when their environment variable is set."""

import os
from pathlib import Path

import pytest
from system.network import open_network


@pytest.fixture(autouse=True)
def _own_domain(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "73")  # never that of a `make test` running beside these


@pytest.fixture(autouse=True)
def _programs_for_hosts(monkeypatch):
    """So that a host can run `python -m system.NAME`."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)


@pytest.fixture
def network():
    """Two hosts that lose no packets."""
    with open_network(2, loss=0) as network:
        yield network
