import importlib.util
import logging
import os
import platform
from pathlib import Path

import pytest

# Set before any test starts ROS: this machine only, in a domain of this run's own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 50)

HAS_ROS = importlib.util.find_spec("rclpy") is not None
if not HAS_ROS and os.environ.get("CI") and platform.system() + platform.machine() == "Linuxx86_64":
    raise RuntimeError("rclpy is missing, and its tests may not skip in CI on Linux x86_64")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))


@pytest.fixture
def caplog(caplog, monkeypatch):
    """Where `launch` is installed, importing it stops every later logger from propagating."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("resilient_field_recovery"):
            monkeypatch.setattr(logging.getLogger(name), "propagate", True)
    return caplog


@pytest.fixture
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public maps and logs are not in ../shared/data")
    return folder


@pytest.fixture
def lab(tmp_path):
    from support.ros import open_lab

    with open_lab(tmp_path) as lab:
        yield lab
