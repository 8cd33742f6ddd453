"""`init`, `add`, `replace` and `retire`, with no robot running."""

import io
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from resilient_field_recovery import InputError
from resilient_field_recovery.cli.launching.parameter_files import located
from resilient_field_recovery.cli.launching.programs import (
    navigation_arguments,
    robot_programs,
    slam_arguments,
)
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.cli.setup import commands
from resilient_field_recovery.cli.setup.kinds import KINDS
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.parameters.team_map import TeamMapSettings
from resilient_field_recovery.wire.roster import Roster

ROSTER = Path("team/keys/roster.yaml")


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    """test/system/test_tutorial.py and test/ros/test_status.py have robots to deliver it to."""
    monkeypatch.setattr(commands, "deliver_roster", lambda *_: "")
    monkeypatch.setenv("HOME", str(Path("home").absolute()))


def run(line, status=0):
    assert main(shlex.split(line)) == status


def files(folder="team", pattern="*"):
    return {str(p): p.read_bytes() for p in Path(folder).rglob(pattern) if p.is_file()}


def starts(name):
    given = {"team": f"team/robots/{name}"}
    labels = [program.label for program in robot_programs(given)]
    return labels, slam_arguments(given), navigation_arguments(given)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_folders_that_pass_the_check_and_hold_one_key(kind):
    run(f"init a floor/b --kind {kind}"), run("check team")
    for name, folder in ("a", "a"), ("floor/b", "floor.b"):
        here = Path("team/robots", folder)
        assert {str(Path(f).relative_to(here)) for f in files(here)} == {
            "team.yaml",
            "keys/roster.yaml",
            f"keys/{folder}.key",
        }
        assert (here / f"keys/{folder}.key").stat().st_mode & 0o777 == 0o600
        run(f"check {here} --robot {name}")
        assert {one.namespace for one in robot_programs({"team": str(here)})} == {name}
        settings = TeamMapSettings(**TeamFile(str(here)).values(TeamMapSettings, name))
        assert (settings.link, settings.watchers) == ("zenoh", ("laptop",))
        assert settings.store == str(here.absolute() / "store")
        assert settings.neighbours == ("a", "floor/b")


def test_one_launch_starts_slam_and_drives_only_if_asked():
    run("init a --kind turtlebot4")
    labels, slam, nav2 = starts("a")
    assert (labels, slam["namespace"], slam["namespaced_tf"], nav2) == (
        ["team_map"],
        "a",
        "True",
        None,
    )
    assert ("patch", "slam_map") in robot_programs({"slam_toolbox": "true"})[0].remappings
    run("init a --kind burger --explore --out other")
    given = {"team": "other/robots/a"}
    assert [one.label for one in robot_programs(given)] == ["team_map", "explore"]
    assert navigation_arguments(given)["params_file"].startswith("package://turtlebot3_nav")
    watcher = {"team": "other", "namespace": "laptop"}
    assert (slam_arguments(watcher), navigation_arguments(watcher)) == (None, None)


def test_a_file_in_a_ros_package_is_found_or_the_package_is_named(monkeypatch):
    pytest.importorskip("ament_index_python")
    for folder in "share/ament_index/resource_index/packages", "share/my_nav":
        Path(folder).mkdir(parents=True)
    Path("share/ament_index/resource_index/packages/my_nav").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.getcwd())
    assert located("package://my_nav/a/b.yaml") == Path("share/my_nav/a/b.yaml").absolute()
    with pytest.raises(InputError, match=r"install ros-\$ROS_DISTRO-your-nav"):
        located("package://your_nav/b.yaml")


def test_it_asks_for_what_is_missing(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("on, no\nTurtleBot4\n"))
    run("init --hosts 10.0.0.1,[::1] --watcher desk")
    team = TeamFile("team")
    assert (team.names, team.watchers) == (("on", "no"), ("desk",))
    assert team.values(TeamMapSettings, "on")["connect"] == ("tcp/10.0.0.1:7450", "tcp/[::1]:7450")
    assert "scp -r team/robots/no USER@HOST:" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("init", "NAME is missing"),
        ("init a", "--kind is missing; choose from turtlebot4"),
        ("init a --kind turtlebot", "did you mean 'turtlebot4'"),
        ("init my-robot --kind generic", "not a robot's name"),
        ("init a A --kind generic", "a is given twice"),
        ("init laptop --kind generic", "--watcher"),
        ("init a --kind simulated --nav2", "need a real robot"),
        ("init a --kind generic --hosts a:1", "not an address"),
        ("init a --kind generic --hosts 'a:1#'", "not an address"),
        ("init a --kind generic --systemd setup.bash", "starts with / or ~/"),
        ("add a", "make one with 'field-recovery init'"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(monkeypatch, capsys, line, message):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    run(line, 2)
    assert message in capsys.readouterr().err and not files(".")


def test_init_again_keeps_every_key_and_edit_and_passes_the_team_file_on(capsys, monkeypatch):
    run("init a b --kind generic")
    before = files()
    for line in "init a b c", "init a b --kind burger", "init --nav2":
        run(line, 2)
    with monkeypatch.context() as inside:
        inside.chdir("team"), run("init")
    assert files() == before
    with Path("team/team.yaml").open("a") as file:
        file.write("  a: {floor: 2}\n")
    own = Path("team/robots/b/team.yaml")
    own.write_text("# mine\n" + own.read_text())
    os.utime(own, (2**32, 2**32))
    run("init")
    assert TeamFile("team/robots/a").values(TeamMapSettings, "a")["floor"] == "2"
    assert own.read_text().startswith("# mine") and "left as it is" in capsys.readouterr().out


def test_keys_that_are_there_already_are_used():
    run("keygen a --out team/keys")
    key = Path("team/keys/a.key").read_bytes()
    run("init a b --kind generic")
    assert set(files(pattern="a.key").values()) == {key} and Roster.load(ROSTER).seal


def test_a_team_file_from_before_init_is_told_what_it_needs(capsys):
    run("keygen a b --out team/keys")
    Path("team/team.yaml").write_text("keys: keys\nstore: store\nrobots: [a, b]\n")
    run("add c", 2)
    assert "everyone_in_roster: true" in capsys.readouterr().err
    Path("team/team.yaml").write_text("keys: keys\neveryone_in_roster: true\nrobots: [a, b]\n")
    run("init"), run("add c"), run("retire a")
    assert TeamFile("team").names == ("b", "c")


def test_a_robot_of_another_kind_joins_and_the_comments_stay():
    run("init a --kind turtlebot4 --nav2")
    text = Path("team/team.yaml").read_text()
    run("add b c --kind burger"), run("add d --kind simulated"), run("add e"), run("check team")
    assert Path("team/team.yaml").read_text().startswith(text)
    assert [starts(name)[1]["namespaced_tf"] for name in "abe"] == ["True", "False", "True"]
    assert starts("c")[2]["params_file"].endswith("burger.yaml")
    assert starts("d") == (["team_map", "simulated_robot"], None, None)
    assert set(files(pattern="roster.yaml").values()) == {ROSTER.read_bytes()}


def test_a_team_file_that_cannot_be_added_to_is_left_as_it_is(capsys):
    run("init a --kind generic")
    with Path("team/team.yaml").open("a") as file:
        file.write("  a: {floor: 2}\nbandwidth: 9000\n")
    before = files()
    run("add b --kind burger", 2)
    assert "under 'robots' yourself" in capsys.readouterr().err and files() == before


def test_replace_and_retire_lose_no_key_and_a_robot_can_come_back(capsys):
    run("init a b --kind generic")
    old = Path("team/keys/a.key").read_bytes()
    run("replace a"), run("check team/robots/a --robot a")
    assert old in files("team/keys").values() and old not in files("team/robots").values()
    run("retire b")
    with pytest.raises(InputError, match="has left the team"):
        robot_programs({"team": "team", "namespace": "b"})
    run("add b"), run("retire --revoke b a")
    assert TeamFile("team").names == () and len(Roster.load(ROSTER).revoked) == 3
    run("status", 2), run("add b"), run("check team/robots/b --robot b")
    run("replace c", 2)
    run("add c --team team/robots/b", 2)
    assert "on the computer that ran 'field-recovery init'" in capsys.readouterr().err


def test_a_second_laptop_gets_a_folder_and_drives_nothing():
    run("init a --kind turtlebot4 --explore")
    file = Path("team/team.yaml")
    file.write_text(file.read_text().replace("- laptop", "- laptop\n- desk"))
    run("add desk"), run("check team")
    assert starts("desk") == (["team_map"], None, None) and TeamFile("team").names == ("a",)
    run("retire --revoke desk")
    assert TeamFile("team").watchers == ("laptop",)


def test_the_unit_sources_its_files_whatever_their_names_and_then_launches():
    """The command line is read by the rules of systemd.service(5)."""
    odd = Path("home", """a b"'$(touch x) %h\\.bash""")
    odd.parent.mkdir()
    odd.write_text('ros2() { :; }; exec() { echo "$@"; }')
    assert main(["init", "a", "--kind=generic", "--systemd", str(odd.absolute())]) == 0
    unit = Path("team/robots/a/field-recovery.service")
    line = re.search(r"^ExecStart=(.*)", unit.read_text().replace("\\\n", " "), re.M)[1]
    line = re.sub("%(.)", lambda found: {"%": "%", "h": os.environ["HOME"]}[found[1]], line)
    words = [word.replace("$$", "$") for word in shlex.split(line)]
    started = subprocess.check_output(words, text=True).split()
    assert started[3:] == ["robot.launch.py", "team:=team.yaml", "namespace:=a"]
    assert not Path("x").exists() and '"%h/a b' in unit.read_text()
    unit.write_text("mine")
    run("init --systemd")
    assert unit.read_text() == "mine"


def test_the_version_is_the_same_everywhere(capsys):
    run("--version")
    version = re.fullmatch(r"field-recovery (.*)\+[0-9a-f]{6}\n", capsys.readouterr().out)[1]
    root = Path(__file__).resolve().parents[2]
    assert f">{version}<" in (root / "package.xml").read_text()
    assert f'version="{version}"' in (root / "setup.py").read_text()
