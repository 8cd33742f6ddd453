"""Robots that may not be where the file puts them. Only a running robot knows its frames."""

from collections.abc import Iterator

from ...parameters.robot import in_degrees
from .members import Finding, Team, grouped, named


def check_frames(team: Team) -> Iterator[Finding]:
    poses = {name: member.settings.start_pose for name, member in team.items()}
    for member in {one.settings.start_poses: one for one in team.values()}.values():
        poses |= member.settings.known_poses()
    for text, robots in grouped((in_degrees(pose), name) for name, pose in poses.items()).items():
        if text:
            yield Finding("frames", robots, f"on {named(robots)}, {text}", stops=False)
    framed = {n: m.settings for n, m in team.items() if "robot" in m.commands}
    starts = grouped((s.start_pose, n) for n, s in framed.items() if not s.anchor)
    for start, robots in starts.items():
        if start and robots[1:]:
            text = f"{named(robots)} have the same start_pose; give each the place where it starts"
            yield Finding("frames", robots, text, stops=False)
    # A robot that is given scans is usually localised on a shared map, and one given a map is not.
    loose = [n for n in starts.get((), []) if not framed[n].scan_topic]
    if loose[1:] and any(framed[name].patch_topic != "patch" for name in loose):
        text = (
            f"{named(loose)} have no start_pose, so their maps must be in frame_id or linked to it "
            "by tf; if each runs its own SLAM, set team_map: true, which finds how they lie"
        )
        yield Finding("frames", loose, text, stops=False)
