"""What a person may tell a robot about places, and about where maps lie.

Each returns its answer, or raises InputError.
"""

from ..errors import InputError, brief
from ..grid.pose import Pose
from ..wire.tiles.snapshot import Geometry
from .holdings import HeldRun, first_record
from .places import NamedPlace, checked_name, distrusted_in, find, naming, places_of, topic_of
from .prior import name_of
from .robot import TeamMap
from .upkeep import Edit


def name_place(team: TeamMap, text: str) -> str:
    name, run = checked_name(text), _current_run(team)
    before = places_of(team.holdings, team.holdings.floor).get(topic_of(name))
    team.sign(naming(team.holdings, run, name, _pose(team), team.exchange.date))
    replaced = f", in place of the one that {before.run.key.robot} named" if before else ""
    return f"named {name!r}{replaced}"


def forget_place(team: TeamMap, text: str) -> str:
    name, run = checked_name(text), _current_run(team)
    find(team.holdings, name, ())
    team.sign(naming(team.holdings, run, name, None, team.exchange.date))
    return f"forgot {name!r}"


def goal_for(team: TeamMap, text: str) -> tuple[Pose, str]:
    """A place's pose in the merged map, and the name of this robot's frame, if it has a map."""
    place, merged = _find(team, text), team.merger.merged
    refusal = f"no goal for {place.naming.name!r}: this robot is not placed"
    if not merged or (team.merger.own and team.stored):
        raise InputError(f"{refusal}, as it has no patch yet")
    if not (pose := place.pose_in(merged)):
        remedy = too_little_wall(team) or "Drive through rooms that it knows, or send i_am_at"
        raise InputError(f"{refusal} in the map in which {place.run.key.robot} named it. {remedy}")
    return pose, merged.maps[team.name].frame_id if team.merger.own else ""


def too_little_wall(team: TeamMap) -> str:
    """What to do, if that is why the robot cannot be placed. slam_toolbox takes one scan at rest,
    and by default draws only the cells that several of its beams cross."""
    if not team.own.run or team.own.run.has_walls:
        return ""
    return (
        "Its own map has too little wall: drive a metre, or give slam_toolbox min_pass_through: 0"
    )


def i_am_at(team: TeamMap, text: str) -> str:
    """A new guess at where this robot's run lies. With no pose, it is at its frame's origin."""
    place, run = _find(team, text), _current_run(team)
    if not (part := team.holdings.part(place.run.group)) or place.run.key == run.key:
        raise InputError(f"{place.naming.name!r} is in no other map than this robot's own")
    pose = part.record.pose.compose(place.in_its_group).compose((team.pose or Pose()).inverse())
    team.sign([Edit(run, run.record._replace(frame=part.record.frame, pose=pose.wrapped()))])
    team.vouched = {}
    answer = f"trying {place.naming.name!r}; the walls must agree"
    return ". ".join(filter(None, [answer, too_little_wall(team)]))


def confirm_placement(team: TeamMap, text: str) -> str:
    """A person has looked, and says that this robot's tentative maps lie where they are shown."""
    merged, name = team.merger.merged, text.strip().lstrip("/")
    tentative = [(name_of(key), one) for key, one in merged.tentative.items()] if merged else []
    poses = {one.pair: one.match.fit.pose for of, one in tentative if of == name and one.match.fit}
    if not poses:
        names = ", ".join(sorted({of for of, _ in tentative})) or "none"
        raise InputError(f"no map of {brief(name)} is tentative; those that are: {names}")
    team.vouched = {**team.vouched, **poses}
    return f"confirmed the place of {name}; it is taken back if the walls come to contradict it"


def _find(team: TeamMap, text: str) -> NamedPlace:
    return find(team.holdings, checked_name(text), distrusted_in(team.merger.merged, team.holdings))


def _current_run(team: TeamMap) -> HeldRun:
    own, run = team.own, team.own.run
    if not team.merger.own:
        raise InputError("a watcher signs nothing; send this to a robot")
    if not (run and own.begun):
        raise InputError("this robot has no patch yet, or is waiting to hear a neighbour")
    if own.withheld:
        raise InputError("SLAM still has the map of the last floor; start it again")
    geometry = Geometry(run.raster.resolution, Pose(), "", run.restarted, run.key.run, own.floor)
    record = first_record(run.key, run.restarted, team.starts)
    return team.holdings.runs.get(run.key, HeldRun(run.key, geometry, None, record, signed=False))


def _pose(team: TeamMap) -> Pose:
    if not team.pose:
        raise InputError("this robot's position is not known, for want of pose or tf")
    return team.pose
