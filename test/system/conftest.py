"""These tests take minutes, so each runs only when its environment variable is set."""

import pytest


@pytest.fixture(autouse=True)
def _own_domain(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "73")  # never that of a `make test` running beside these
