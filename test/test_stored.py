"""Files of format version 1, as the release that brought them wrote them, still open whole.

`store/`, `tile_frames.json` and `merged/` are from commit 886d0fc, each other
`store_COMMIT/` from that commit, `ages.json`, `atlas/` and `init/` from the commits that added
them, and the rest from 4adaa9c.
Never write the files in `stored/` again. Its private keys were made for these tests alone.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from resilient_field_recovery import Map, load_map, save_map
from resilient_field_recovery.cli.gazebo import GazeboArguments
from resilient_field_recovery.cli.launching.programs import MeshArguments, RobotArguments
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.grid.cells import to_values
from resilient_field_recovery.lab.gazebo.bridge import is_bridge_config
from resilient_field_recovery.lab.map_team import MapTeam, finish
from resilient_field_recovery.lab.scenario import Scenario, load_scenario
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.peers.tiles.exchange import TileExchange
from resilient_field_recovery.registration import align
from resilient_field_recovery.settings import build, declared
from resilient_field_recovery.team_map.ages_file import ages_in
from resilient_field_recovery.team_map.robot import TeamMap
from resilient_field_recovery.team_map.status import MapView, RobotStatus
from resilient_field_recovery.wire.ages import AgeNote
from resilient_field_recovery.wire.frame import Checker, Signer
from resilient_field_recovery.wire.freshness import next_boot
from resilient_field_recovery.wire.inquiry import Answer, Question, read_document
from resilient_field_recovery.wire.keys import key_file, load_key
from resilient_field_recovery.wire.packet import Packet, decode
from resilient_field_recovery.wire.roster import Roster, public_bytes
from resilient_field_recovery.wire.tiles.bulletin import Bulletin, Position

from support import team_maps, tiles
from support.days import Days
from support.tiles import FRAMES, PLAN, WIDTH, checker, part, wrong

NAMES = ["robot_0", "robot_1", "floor/robot_2"]


@pytest.fixture(autouse=True)
def _copy(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)


def test_the_scenario_means_what_it_meant_to_the_run_that_read_it():
    then = json.loads(Path("results/summary.json").read_text())["scenario"]
    now = load_scenario("scenario.yaml")
    assert json.loads(json.dumps({key: getattr(now, key) for key in then})) == then
    assert build(Scenario, then) == now


def test_the_team_file(tmp_path):
    team = TeamFile("team.yaml")
    slam, lidar = (build(RobotArguments, team.values(RobotArguments, n)) for n in NAMES[::2])
    for robot in (slam, lidar):
        assert (robot.estimator, robot.resolution, robot.window) == ("relay", 0.1, 12)
        assert robot.report and robot.links == NAMES
        assert robot.roster == str(tmp_path / "keys/roster.yaml")
    assert (slam.patch_topic, slam.scan_topic, slam.start_pose) == ("slam_map", "", (0, 0, 0))
    assert (lidar.scan_topic, lidar.start_pose) == ("scan", (2, -1, 1.57))
    assert lidar.sensor_pose[:3] == (0.1, 0, 0) and lidar.namespaced_tf and not lidar.clear_on_miss
    assert lidar.key == str(tmp_path / "keys/floor.robot_2.key")
    assert main(["check", "team.yaml"]) == 0


def test_the_keys_and_the_roster():
    roster = Roster.load(Path("keys/roster.yaml"))
    assert roster.accepted() == {
        n: public_bytes(load_key(key_file(Path("keys"), n))) for n in NAMES
    }
    assert roster.revoked == [roster.robots["gone"]]
    before = Path("keys/roster.yaml").read_bytes()
    assert main(["keygen", *NAMES]) == 0
    assert Path("keys/roster.yaml").read_bytes() == before


def test_the_saved_maps():
    expected = np.zeros((14, 14))
    expected[0], expected[13, :3] = 255, np.nan
    trinary, raw = load_map("saved/trinary.yaml"), load_map("saved/raw.yaml")
    np.testing.assert_array_equal(trinary.values, expected)
    assert (trinary.resolution, trinary.origin) == (0.1, (-1.5, 2, 0.25))
    np.testing.assert_allclose(raw.values, [[0, 51, np.nan], [255, 127.5, 0]])
    before = {path: path.read_bytes() for path in Path("saved").iterdir()}
    save_map("saved/trinary.yaml", trinary)
    save_map("saved/raw.yaml", raw)
    assert {path: path.read_bytes() for path in Path("saved").iterdir()} == before


def test_a_run_replaces_the_results_with_ones_that_hold_as_much():
    def contents():
        with np.load("results/result.npz") as result:
            arrays = {f"{name} {result[name].ndim}" for name in result}
        reports = (json.loads(Path(f"results/{n}.json").read_text()) for n in ("summary", "check"))
        return arrays.union(*reports)

    before = contents()
    assert load_map("results/map.yaml").origin == (-1.5, 2, 0.25)
    assert main(["simulate", "scenario.yaml"]) == 0
    assert main(["check", "scenario.yaml"]) in (0, 1)
    assert contents() >= before


def test_a_signed_frame_of_each_kind():
    checker = Checker(0.5, 100, Roster.load(Path("keys/roster.yaml")).accepted())
    stored = json.loads(Path("frames.json").read_text())
    frames = [decode(bytes.fromhex(text), checker) for text in stored.values()]
    assert {(frame.sender, *frame.serial) for frame in frames} == {("robot_0", 7, 3)}
    tick, beacon, state, belief, bundle, report, graded = (frame.message for frame in frames)
    levels, values = [[0, 100, -1], [7, 0, 55]], [[0, 1.5, 255], [3, 4, -5]]
    assert (tick, beacon) == ((), (-4, 9))
    assert state.box == belief.state.box == bundle.wants[0] == report.estimate.box == (-1, 2, 2, 3)
    assert state.cells.tolist() == graded.estimate.cells.tolist() == values
    assert belief.strength.tolist() == [[31, 47, 0], [30, 29, 255]]
    assert belief.readings.cells.tolist() == report.readings.cells.tolist() == [[1, 1, 1]]
    assert belief.state.cells.tolist() == report.estimate.levels().cells.tolist() == levels
    [parcel], [proof] = bundle.parcels, bundle.proofs
    assert parcel.unpacked().patch.cells.tolist() == levels and proof.first == parcel.claim
    assert (bundle.hears, bundle.has, bundle.tampered) == ({"robot_1"}, {bytes(8)}, False)
    assert (report.neighbours, report.distrusted, report.bytes_sent) == (
        ("robot_1",),
        ("gone",),
        99,
    )


def robot_0(**options):
    signer = Signer("robot_0", 0.05, 9, load_key(Path("keys/robot_0.key")))
    checker = Checker(0.05, 0, Roster.load(Path("keys/roster.yaml")).accepted())
    return TeamMap(TileExchange(signer, checker, 5.0, 50_000), **options)


def test_the_store_gives_the_building_without_a_search(monkeypatch):
    """It takes the robot's map from before its SLAM restarted to place robot_1's."""
    monkeypatch.setattr(align, "search", lambda *_, **__: align.Match(None, "not searched"))
    before = {path: path.read_bytes() for path in Path("store/robot_0").glob("robot_*")}
    robot = robot_0(store=Path("store"))
    finish(robot)
    merged = robot.merger.merged
    assert (wrong(merged.raster), list(merged.poses), robot.archive.problems()) == (
        0,
        NAMES[:2],
        [],
    )
    assert len(before) == 3 and {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("commit", ["019d8b0", "db8a475"])
def test_a_store_with_earlier_runs_opens_whole_and_they_go_to_the_team(commit):
    store = Path(f"store_{commit}")
    older = {path: path.read_bytes() for path in store.glob("a/a.*[nr]")}
    for day in range(2):
        a, c = (team_maps.robot(name, (1_760_000_000 + day) * 10**9, store=store) for name in "ac")
        finish(a)
        assert (wrong(a.merger.merged.raster), a.archive.problems()) == (0, [])
        a.measure(part(0, 60 - day * 5), "a/map"), c.measure(part(30, 130), "c/map")
        for _ in range(3):
            MapTeam([a, c], ["ac"]).run(4, "ac")
        assert max(wrong(one.merger.merged.raster) for one in (a, c)) < 0.005
    assert older and {path: path.read_bytes() for path in older} == older


def test_a_store_with_finished_runs_a_floor_and_a_place(capsys):
    team = Days(Path("atlas"), "a", floor="3").morning().morning().maps()
    assert team.known("a") > 0.995 and team.robots["a"].archive.problems() == []
    assert team.goal("a", "küche") == pytest.approx((20, 3, 1), abs=0.05)


def test_the_tile_frames_of_a_neighbour():
    robot = robot_0()
    robot.measure(part(0, 150), "map")
    for frame in json.loads(Path("tile_frames.json").read_text()):
        robot.step({"robot_1": [Packet(bytes.fromhex(frame))] if frame else []})
    finish(robot)
    assert (wrong(robot.merger.merged.raster), robot.exchange.refusals) == (0, {})


def test_a_bulletin_and_a_file_of_ages():
    data = {
        key: bytes.fromhex(text) for key, text in json.loads(Path("ages.json").read_text()).items()
    }
    (position, note), (beat,), asks = Bulletin.within(
        Bulletin().piece()._replace(data=data["bulletin"])
    )
    position, note = Position.read(position.sealed, checker()), AgeNote.read(note.sealed, checker())
    assert (position.pose, beat.earlier(0).link, asks) == ((1.5, -2, 0.25), position.first, ("b",))
    places = np.array([1.3 - 0.7j, 1.7 - 0.7j, 1.3 - 0.3j, 1.7 - 0.3j])
    assert note.ages(100).at(places) == pytest.approx([np.inf, 89.264, -np.inf, 100])
    times = ages_in(data["file"]).at(places)
    assert times - times[0] == pytest.approx([0, -10, -np.inf, 0])


def test_a_merge_replaces_an_earlier_one_with_a_report_that_says_the_same():
    maps = {
        "west": part(0, 150),
        "east": part(70, WIDTH, FRAMES["b"]),
        "bare": part(0, 20, plan=0 * PLAN),
    }
    for name, one in maps.items():
        save_map(f"{name}.yaml", Map(to_values(one.levels), one.resolution, one.origin))
    then = json.loads(Path("merged/merge.json").read_text())
    assert main(["merge", *(f"{name}.yaml" for name in maps), "--out", "merged"]) == 1
    now = json.loads(Path("merged/merge.json").read_text())
    assert now["version"] == then["version"]
    for new, old in zip(now["maps"], then["maps"], strict=True):
        assert all(new[key] == pytest.approx(old[key], rel=0.01, abs=0.01) for key in old)


def test_the_boot_number_still_counts_on():
    assert next_boot(Path("robot_0.boot")) > 9_000_000_000_000_000_001


def test_the_gazebo_bridges_file_is_known_as_ours():
    assert is_bridge_config(Path("bridge.yaml"))


def test_every_flag_and_launch_argument_is_still_there(capsys):
    launches = {"mesh": MeshArguments, "robot": RobotArguments, "gazebo": GazeboArguments}
    for command, names in json.loads(Path("names.json").read_text()).items():
        if command.endswith(".launch.py"):
            offered = declared(launches[command.partition(".")[0]])
        else:
            with pytest.raises(SystemExit):
                main([command, "--help"])
            offered = re.findall(r"--[a-z-]+", capsys.readouterr().out)
        assert set(names.split()) <= set(offered), command


def test_a_robot_s_folder_from_init_takes_a_later_roster_of_its_team():
    folder = Path("init").rename("a")
    assert TeamFile("a").names == ("a", "b", "c") and TeamFile("a").with_key_here() == ["a"]
    packed = bytes.fromhex(json.loads((folder / "messages.json").read_text())["roster"])
    Roster.load(folder / "keys/roster.yaml").successor(packed).save(folder / "keys/roster.yaml")
    assert TeamFile("a").names == ("a", "b")
    assert list(Roster.load(folder / "keys/roster.yaml").former) == ["b"]


def test_the_messages_of_status_and_its_report():
    sent = json.loads(Path("init/messages.json").read_text())
    question, answer, view = (bytes.fromhex(sent[kind]) for kind in ("question", "answer", "map"))
    assert Question.read(question, tiles.checker()) == (bytes(range(16)), 1, {"b": 7})
    robot, answer = Answer.read(answer, tiles.checker())
    status = read_document(answer.data, RobotStatus)[0]
    assert (robot, status.slam_age, status.lines[0].values) == ("b", 1.5, {"c": "why"})
    assert status.maps["b"] == (((2, 7), 4.0), "2", "confirmed", False, True)
    assert MapView.read(view).raster.same(tiles.part(0, 20))
    assert main(["merge", "init/report.zip", "--out", "out"]) == 0
