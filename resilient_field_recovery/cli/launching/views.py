"""The shipped RViz views, made out for one robot and one frame."""

import atexit
import shutil
import tempfile
from pathlib import Path

import yaml

from ...files import shipped, write_yaml

_PIXELS = 800  # of the picture's height, for a robot's window


def view_for(config: str, robot: str = "", window: float = 0.0, *, frame: str = "") -> Path:
    """A copy of a view in another fixed frame, that follows `robot` and fits a window in metres.

    A view file has no variables, and after `rviz2 -f` a Map display still waits for the frame in
    the file.
    """
    document = yaml.safe_load(shipped(config).read_text(encoding="utf-8"))
    manager = document["Visualization Manager"]
    camera = manager["Views"]["Current"]
    if frame:
        manager["Global Options"]["Fixed Frame"] = frame.strip().lstrip("/")
    if robot:
        camera["Target Frame"] = f"{robot}/{camera['Target Frame'].removeprefix('robot_0/')}"
    if window:
        camera["Scale"] = _PIXELS / window
    return temporary_yaml(config, document)


def temporary_folder() -> Path:
    """One that lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="field_recovery_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def temporary_yaml(name: str, document: object) -> Path:
    write_yaml(path := temporary_folder() / name, document, inline=False)
    return path
