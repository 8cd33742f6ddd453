"""Every map's frame is truly at the origin. A link `ab=6` puts `b` 6 m east of `a`."""

import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.registration.pose_graph import solve

from support.buildings import ring_fit


def solved(exact="", slight="", roots=None, **east):
    names = [*exact.split(), *east]
    links = {tuple(n): ring_fit(Pose(east.get(n, 0.0))) for n in names}
    links |= {tuple(n): links[tuple(n)]._replace(features=3) for n in slight.split()}
    graph = solve(links, roots or {"a": Pose()})
    places = {name: round(pose.x, 3) for name, pose in graph.poses.items()}
    return places, {"".join(pair) for pair in links.keys() - graph.links.keys()}, graph.rivals


def test_poses_compose_along_a_chain_in_either_direction():
    links = {("a", "b"): ring_fit(Pose(1, 0, np.pi / 2)), ("c", "b"): ring_fit(Pose(-2, 0))}
    poses = solve(links, {"a": Pose(0, 10)}).poses
    assert poses["b"] == pytest.approx((1, 10, np.pi / 2))
    assert poses["c"] == pytest.approx((1, 12, np.pi / 2))


def test_a_later_root_places_only_what_no_earlier_one_leads_to():
    roots = {"a": Pose(), "b": Pose(9), "c": Pose(20)}
    assert solved("ef", roots=roots, ab=1, cd=2)[0] == {"a": 0, "b": 1, "c": 20, "d": 22}


def test_a_loop_shares_out_its_error():
    places, _, _ = solved("ab bc", ac=0.09)
    assert places == pytest.approx({"a": 0, "b": 0.03, "c": 0.06}, abs=0.01)


def test_a_link_that_two_others_contradict_is_dropped_without_a_word():
    assert solved("ab ac bc bd cd", ad=6) == (dict.fromkeys("abcd", 0), {"ad"}, {})


def test_a_map_that_two_equal_witnesses_put_in_two_places_is_not_placed():
    places, _, rivals = solved("ab ac bc bd", cd=6)
    assert (places.keys(), rivals) == (set("abc"), {"d": ["b", "c"]})


def test_in_a_tie_the_shorter_way_wins_and_the_conflict_is_told():
    places, dropped, rivals = solved("ab al", bl=6)
    assert (places, dropped) == (dict.fromkeys("abl", 0), {"bl"})
    assert rivals == {"b": ["a", "l"], "l": ["a", "b"]}


def test_a_liar_and_the_map_that_it_places_do_not_outvote_the_root():
    places, _, rivals = solved("ad al bd", lb=6, ld=6)
    assert (places["d"], rivals["b"]) == (0, ["d", "l"])


def test_one_sure_fit_beats_slight_ones_that_agree_on_another_pose():
    places, dropped, rivals = solved("ab ac cd", "ad bd", ad=6, bd=6)
    assert (places, dropped) == (dict.fromkeys("abcd", 0), {"ad", "bd"}) and "d" in rivals


def ladder(shortcut, rungs="ab cd ef gh"):
    """Two rows of maps, a c e g and b d f h, and a link that puts h 6 m out."""
    links = {tuple(n): ring_fit(Pose()) for n in f"ac ce eg bd df fh {rungs}".split()}
    return solve(links | {("a", "h"): ring_fit(Pose(6))._replace(features=shortcut)}, {"a": Pose()})


@pytest.mark.parametrize("score", [12, 30, 3000])
def test_a_short_cut_does_not_win_over_two_separate_ways_however_well_it_matches(score):
    graph = ladder(score)
    assert max(abs(pose.x) for pose in graph.poses.values()) < 1e-6
    assert (len(graph.poses), len(graph.links), graph.rivals) == (8, 10, {})


def test_against_a_single_way_it_is_reported():
    assert ladder(12, "ab").rivals and ladder(30, "ab").rivals
