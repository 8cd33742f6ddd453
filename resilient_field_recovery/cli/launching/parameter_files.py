"""Reading a user's ROS parameter file, in order to pass on a changed copy."""

from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...files import read_yaml, user_path
from ...parameters.team_file import PACKAGE_URL

PARAMETERS = "ros__parameters"


def located(file: str) -> Path:
    """A path, or package://PACKAGE/PATH for a file in an installed ROS package."""
    if not file.startswith(PACKAGE_URL):
        return user_path(file).absolute()
    from ament_index_python.packages import get_package_share_directory

    package, _, inside = file.removeprefix(PACKAGE_URL).partition("/")
    try:
        return Path(get_package_share_directory(package), inside)
    except (KeyError, OSError, ValueError):
        apt = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise InputError(f"{file}: that package is missing; install {apt}") from None


def read_parameters(file: Path) -> dict[str, Any]:
    read_yaml(file)  # for its checks; it reads every value as text, and ROS would not
    try:
        document: dict[str, Any] = yaml.safe_load(file.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{file} is not YAML as ROS reads it: {error}") from None
    if not sections_of(document):
        raise InputError(f"{file} has no {PARAMETERS}")
    return document


def sections_of(document: dict[str, Any]) -> list[tuple[list[str], dict[str, Any]]]:
    """Each node's parameters, with the keys that lead to them."""
    found: list[tuple[list[str], dict[str, Any]]] = []
    for key, value in document.items():
        if isinstance(value, dict) and key == PARAMETERS:
            found.append(([], value))
        elif isinstance(value, dict):
            found += [([str(key), *path], section) for path, section in sections_of(value)]
    return found
