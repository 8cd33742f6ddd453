"""A systemd unit that starts a robot's launch file when its computer starts."""

from ...errors import InputError, brief

UNIT_FILE = "field-recovery.service"
SETUP = "~/ros2_ws/install/setup.bash"

# The paths are arguments of the script, so that no character in them is read as a command.
_UNIT = """\
# Starts {name} whenever this computer does. On the robot, with this folder in your home folder:
#   systemctl --user enable --now ~/{folder}/field-recovery.service
#   sudo loginctl enable-linger $USER
# To read its log: journalctl --user -u field-recovery -f
[Unit]
Description=resilient_field_recovery on {name}
StartLimitIntervalSec=0

[Service]
WorkingDirectory=%h/{folder}
# Your .bashrc is not read. If ROS needs variables from it, set them here:
# Environment=ROS_DOMAIN_ID=0
ExecStart=/bin/bash -c 'for file; do source "$$file" || exit; done; \\
    exec ros2 launch resilient_field_recovery robot.launch.py team:=team.yaml namespace:={name}' \\
    bash {files}
Restart=on-failure
RestartSec=10
KillSignal=SIGINT
KillMode=mixed

[Install]
WantedBy=default.target
"""


def unit_text(name: str, folder: str, setup_files: list[str]) -> str:
    """`name` and `folder` hold only letters, digits, `_`, `/` and `.`."""
    return _UNIT.format(name=name, folder=folder, files=" ".join(map(_argument, setup_files)))


def _argument(path: str) -> str:
    if not (path.isprintable() and path.startswith(("/", "~/"))):
        raise InputError(
            f"--systemd takes a path on the robot that starts with / or ~/, not {brief(path)}"
        )
    for special, escaped in ("\\", "\\\\"), ('"', '\\"'), ("%", "%%"), ("$", "$$"):
        path = path.replace(special, escaped)
    return f'"%h{path[1:]}"' if path.startswith("~") else f'"{path}"'
