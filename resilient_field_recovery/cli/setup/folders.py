"""The folder that each robot is given: the team file, the roster, and its own key alone."""

import os
import textwrap
from contextlib import suppress
from pathlib import Path

from ... import limits, yaml_text
from ...errors import InputError
from ...files import atomic, prepare_folder, read_bytes, read_text, read_yaml, write_text
from ...parameters.robot import RobotSettings
from ...parameters.team_file import TEAM_FILE, TeamFile
from ...wire.keys import ROSTER_FILE, key_file, load_key, save_key, set_aside
from ...wire.roster import public_bytes
from .service import UNIT_FILE, unit_text


def keys_of(team: TeamFile) -> Path:
    """The team's folder of keys, if it is a team that these commands can change."""
    keys = team.path.parent / "keys"
    if team.listed_in != keys / ROSTER_FILE:
        raise InputError(
            f"{team.path} was not made by 'field-recovery init'; give it the lines 'keys: keys' "
            "and 'everyone_in_roster: true', on every robot too, or use 'field-recovery keygen'"
        )
    return keys


def folder_of(team: TeamFile, name: str) -> Path:
    return team.path.parent / "robots" / name.replace("/", ".")


def write_folders(team: TeamFile, names: list[str], setup_files: list[str] | None) -> list[str]:
    """With `setup_files` each has a systemd unit too. Returns notes of what was left as it is."""
    for name in names:
        prepare_folder(folder_of(team, name) / "keys")
    copy_roster(team)
    return [note for name in names for note in _fill_folder(team, name, setup_files)]


def _fill_folder(team: TeamFile, name: str, setup_files: list[str] | None) -> list[str]:
    folder, key = folder_of(team, name), Path(team.values(RobotSettings, name)["key"])
    notes, its_file, its_key = [], folder / TEAM_FILE, key_file(folder / "keys", name)
    text = read_text(team.path)
    if its_file.exists() and its_file.stat().st_mtime_ns > team.path.stat().st_mtime_ns:
        edited = read_text(its_file) != text
        notes += [f"{its_file} was changed later than {team.path}, and is left as it is"] * edited
    else:
        write_text(its_file, text)
    if key.exists():
        private = load_key(key)
        if its_key.exists() and public_bytes(load_key(its_key)) != public_bytes(private):
            set_aside(its_key, key.parent)  # where it will not be copied to the new robot
        if not its_key.exists():
            save_key(its_key, private)
    elif not its_key.exists():
        notes.append(f"{name}'s key is not on this computer, so its folder has none")
    if setup_files is not None:
        unit, wanted = folder / UNIT_FILE, unit_text(name, folder.name, setup_files)
        if not os.path.lexists(unit):
            write_text(unit, wanted)
        elif read_text(unit) != wanted:
            notes.append(f"{unit} is left as it is; delete it to get a new one")
    return notes


def copy_roster(team: TeamFile) -> None:
    """Into every robot's folder, so that none is ever copied with an old one."""
    roster = read_bytes(keys_of(team) / ROSTER_FILE, limits.YAML_BYTES)
    for keys in (folder_of(team, name) / "keys" for name in team.everyone):
        if keys.is_dir():
            with atomic(keys / ROSTER_FILE) as file:
                file.write(roster)


def with_own_settings(team: TeamFile, entries: dict[str, dict[str, object]]) -> str:
    """The team file's text with these robots' entries at its end, and its comments kept."""
    entry = yaml_text.dump(entries, inline=True)
    text = f"{read_text(team.path).rstrip()}\n{textwrap.indent(entry, '  ')}"
    wanted = read_yaml(team.path)
    with suppress(KeyError, ValueError):
        robots = dict(wanted["robots"] or {}) | yaml_text.parse(entry, "", limits.YAML_ITEMS)
        if read_yaml(team.path, text=text) == wanted | {"robots": robots}:
            return text
    raise InputError(
        f"cannot add to {team.path}; put '{entry.strip()}' under 'robots' yourself, and run this "
        "again without --kind"
    )
