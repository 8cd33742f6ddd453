"""What a user prepares for a physical team: keys, a team file, and each robot's command."""

import yaml

from resilient_field_recovery.cli.main import main


def prepare_team(folder, names, **settings):
    """Returns the team file, whose keys `field-recovery keygen` has made."""
    assert main(["keygen", *names, "--out", str(folder / "keys")]) == 0
    file = folder / "team.yaml"
    file.write_text(yaml.safe_dump({"version": 1, "keys": "keys", "robots": names, **settings}))
    return file


def robot_words(team_file, name):
    """What follows `field-recovery` to start one robot of the team."""
    return ["robot", "--team", str(team_file), "--ros-args", "-r", f"__ns:=/{name}"]
