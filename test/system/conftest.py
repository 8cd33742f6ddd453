"""Tests across hosts. Those that take minutes run only when their environment variable is set."""

import pytest


@pytest.fixture(autouse=True)
def _own_domain(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "73")  # never that of a `make test` running beside these
