"""Keys that are missing or wrong. A robot holds the roster, but only its own private key."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...errors import InputError
from ...wire.keys import key_file, load_key
from ...wire.roster import Roster, public_bytes
from .members import Finding, Team, grouped, named

_Rosters = Mapping[str, Mapping[str, bytes]]  # the keys in force, by the roster's file


def check_keys(team: Team, common_key: str, host: str) -> Iterator[Finding]:
    """`common_key` is a `key` set for all robots at once; `host` is this robot, if known."""
    users = grouped((member.settings.roster, name) for name, member in team.items())
    trusting, rosters = users.pop("", []), {}
    if trusting and len(team) > 1:
        text = (
            f"no roster is set for {named(trusting)}, so anyone on the network can speak as any "
            "robot; run 'field-recovery keygen' and set keys"
        )
        yield Finding("keys", trusting, text, stops=False)
    unsigned = [name for name, member in team.items() if not member.settings.key]
    if users and unsigned:
        text = f"no key is set for {named(unsigned)}, whose frames the others will refuse; set keys"
        yield Finding("keys", unsigned, text)
    for file, robots in users.items():
        try:
            roster = Roster.load(Path(file))
        except InputError as error:
            text = f"{error}; 'field-recovery keygen' makes the roster, and every robot needs it"
            yield Finding("keys", robots, text)
            continue
        revoked, rosters[file] = set(roster.revoked), roster.accepted()
        if absent := [name for name in team if name not in roster.robots]:
            text = f"{file} has no key for {named(absent)}; run 'field-recovery keygen {absent[0]}'"
            yield Finding("keys", absent, text)
        if barred := [name for name in team if roster.robots.get(name) in revoked]:
            text = f"{file} has revoked {named(barred)}; make a new key, or take it out of the team"
            yield Finding("keys", barred, text)
        if retired := [name for name in team if name in roster.for_maps_only()]:
            text = f"{file} has retired {named(retired)}; take it out of the team, or run keygen"
            yield Finding("keys", retired, text)
    if split := [name for name in team if len(_enrolled(name, rosters)) > 1]:
        text = f"the rosters hold different keys for {named(split)}; give every robot the same one"
        yield Finding("keys", split, text)
    yield from _private_keys(team, rosters, common_key, host)


def _enrolled(name: str, rosters: _Rosters) -> set[bytes]:
    return {keys[name] for keys in rosters.values() if name in keys}


def _private_keys(team: Team, rosters: _Rosters, common_key: str, host: str) -> Iterator[Finding]:
    here: list[str] = []
    absent: list[str] = []
    for file, robots in grouped((m.settings.key, name) for name, m in team.items()).items():
        if not os.path.lexists(file):
            absent += robots if file else []
            continue
        try:
            public = public_bytes(load_key(Path(file)))
        except InputError as error:
            yield Finding("keys", robots, str(error))
            public = b""
        owners = [name for name in robots if public in _enrolled(name, rosters)]
        others = [name for name in robots if name not in owners]
        named_for_one = any(Path(file) == key_file(Path(file).parent, name) for name in team)
        if file == common_key and owners and host in ("", *owners) and not named_for_one:
            here, absent = here + owners, absent + others  # each keeps its own under this name
            continue
        here += robots
        if public and (wrong := [name for name in others if _enrolled(name, rosters)]):
            text = (
                f"{file} is not the key that the roster has for {named(wrong)}; give each robot "
                "its own key, from the same run of keygen as the roster"
            )
            yield Finding("keys", wrong, text)
    if absent:
        yield _absent(team, absent, here, host)


def _absent(team: Team, absent: list[str], here: list[str], host: str) -> Finding:
    """One private key is what a robot should hold. None, or all but some, is a mistake."""
    if host in absent:
        text = f"{host}'s private key {team[host].settings.key} is missing; copy it to this robot"
        return Finding("keys", [host], text)
    if host or len(here) == 1:
        text = (
            f"the private keys of {named(absent)} are not here, which is right on "
            f"{host or here[0]}; run this check on each robot"
        )
        return Finding("keys", absent, text, stops=False)
    text = (
        f"the private key is missing for {named(absent)} ({team[absent[0]].settings.key}); copy "
        "it here, or if it is on its robot, run this check there"
    )
    return Finding("keys", absent, text)
