import importlib.util
import logging
import os
import platform
import sys
from pathlib import Path

import pytest

# For `support`. Ubuntu 22.04's pytest 6 has no `pythonpath` setting.
sys.path.insert(0, str(Path(__file__).parent))

# On small matrices BLAS's threads only spin, on the core that the other worker needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Set before any test starts ROS: it looks for no other machine, and has its own domain.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":  # which knows only this; later ones warn of it
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
# Workers of pytest-xdist count on from the domain of the process that started them.
_worker = os.environ.get("PYTEST_XDIST_WORKER", "").removeprefix("gw")
_domain = os.getppid() + 1 + int(_worker) if _worker else os.getpid()
os.environ["ROS_DOMAIN_ID"] = str(1 + _domain % 50)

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
