"""`places`: the named places in a robot's store."""

from pathlib import Path

from ..errors import InputError
from ..files import user_path
from ..merging.atlas import RunKey
from ..parameters.team_file import TEAM_FILE, TeamFile
from ..parameters.team_map import TeamMapSettings
from ..peers.tiles.cache import Cache
from ..team_map.holdings import Holdings
from ..team_map.places import places_of, topic_of
from ..team_map.store import Store
from ..wire.frame import Checker
from ..wire.roster import Roster
from ..wire.tiles.snapshot import HEADER_RESOLUTION, Snapshot
from .columns import in_columns
from .parser import Parser


def places(parser: Parser, words: list[str], ros_args: list[str]) -> int:
    parser.add_argument(
        "source", metavar="TEAM_FILE|STORE", help="a team file, or a store's folder"
    )
    parser.epilog = (
        "With a team file, signatures are checked and a revoked robot's places left out."
    )
    source = user_path(parser.read(words).source).absolute()
    is_store = source.is_dir() and not (source / TEAM_FILE).exists()
    stores = _in_a_folder(source) if is_store else _of_a_team(TeamFile(str(source)))
    entries = _entries(stores)
    if not entries:
        raise InputError(
            f"{source}: no stored map here; run this where team_map runs with 'store' set"
        )
    rows: list[tuple[str, ...]] = [("NAME", "FLOOR", "X", "Y", "YAW", "NAMED BY", "TOPIC")]
    for floor in sorted({one.manifest.geometry.floor for one in entries.values()}):
        holdings = Holdings(entries, RunKey("", 0), floor)
        for place in places_of(holdings, floor).values():
            name, part = place.naming.name, holdings.part(place.run.group) or place.run
            pose = part.record.pose.compose(place.in_its_group).wrapped()
            numbers = (f"{number:.2f}" for number in pose)
            rows.append(
                (name, floor or "-", *numbers, place.run.key.robot, f"places/{topic_of(name)}")
            )
    print(in_columns(rows) if rows[1:] else "No place has a name yet; send one to name_place.")
    return 0


def _in_a_folder(folder: Path) -> list[tuple[Store, Checker]]:
    folders = [folder, *sorted(filter(Path.is_dir, folder.glob("*")))]
    unchecked = Checker(HEADER_RESOLUTION, 0)
    return [(Store(one.parent, one.name, read_only=True), unchecked) for one in folders]


def _of_a_team(team: TeamFile) -> list[tuple[Store, Checker]]:
    stores = []
    for name in team.everyone:
        values, checker = team.values(TeamMapSettings, name), Checker(HEADER_RESOLUTION, 0)
        if values.get("roster"):
            roster = Roster.load(user_path(values["roster"]))
            checker = Checker(HEADER_RESOLUTION, 0, *roster.for_checker())
        if values.get("store"):
            stores.append((Store(user_path(values["store"]), name, read_only=True), checker))
    return stores


def _entries(stores: list[tuple[Store, Checker]]) -> dict[str, Snapshot]:
    cache = Cache()
    for store, checker in stores:
        for name, (snapshot, _) in store.maps(checker).items():
            if cache.lacks(name, snapshot.manifest.serial):
                cache.put(snapshot, name)
    return dict(cache.held)
