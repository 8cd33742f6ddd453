"""`status`, `replace` and `retire` against real nodes."""

import json
import shutil
import signal
from pathlib import Path

import pytest

from support.team_map_nodes import feed, is_whole  # isort: skip

from resilient_field_recovery.cli.main import main
from resilient_field_recovery.lab.survey import with_false_walls
from resilient_field_recovery.parameters.team_file import TeamFile
from resilient_field_recovery.ros.common.node import Options
from resilient_field_recovery.ros.team_map.node import TeamMapNode

from support.links import free_endpoint
from support.ros import grid
from support.tiles import WIDTH, part


@pytest.fixture(autouse=True)
def _no_grace(monkeypatch):
    monkeypatch.setattr("resilient_field_recovery.ros.team_map.node.GRACE", 0.0)


def make_team(names, link):
    """With Zenoh, a listens on loopback, and the others connect to it."""
    main(["init", *names, "--kind=generic"])
    file, hub = Path("team/team.yaml"), free_endpoint()
    text = file.read_text().replace("link: zenoh", "link: ros")
    if link == "zenoh":
        text = f"{file.read_text()}  a: {{listen: [{hub}], connect: []}}\nconnect: [{hub}]\n"
    file.write_text(text)
    main(["init"])


def start(lab, name, host=None):
    folder = shutil.copytree(f"team/robots/{name}", host or name)
    return lab.add(TeamMapNode(Options(name, team=TeamFile(str(folder)))))


def ended(lab, *words):
    child = lab.start(*words)
    lab.until(lambda: child.poll() is not None, 60)
    return child.returncode, child.log.read_text()


def watched(lab, child, wanted):
    """The first answer of `status --watch --json` from now on for which this is true."""
    seen = child.log.read_text().count("\n")

    def news():
        lines = child.log.read_text().split("\n")[seen:-1]
        return next(filter(wanted, (json.loads(x) for x in lines if x.startswith("{"))), None)

    return lab.until(news, 60)


def test_a_liar_is_named_on_a_robot_whose_node_runs_and_is_then_revoked(lab):
    make_team("abc", "ros")
    true, slam = part(0, WIDTH), {name: lab.publisher(f"/{name}/patch") for name in "abc"}
    for name, publisher in slam.items():
        start(lab, name), publisher.publish(grid(true.levels))
    watch = lab.start("status", "b", "--watch", "--json")
    watched(lab, watch, lambda status: status["well"])

    slam["c"].publish(grid(with_false_walls(true).levels))
    status = watched(lab, watch, lambda one: one["robots"][2]["distrusted_by"] == ["a", "b"])
    assert [row["distrusted"] for row in status["robots"]] == [False, False, True]
    code, text = ended(lab, "retire", "--revoke", "c")
    assert code == 0 and "All the other robots have the new roster" in text

    roster = Path("a/keys/roster.yaml")
    roster.write_text(roster.read_text()[:150])
    lab.probe.destroy_publisher(slam["b"])
    wanted = "c is revoked", "a says: keeping the old roster", "b says: nothing publishes /b/patch"
    status = watched(lab, watch, lambda one: all(text in str(one["faults"]) for text in wanted))
    assert [row["heard_by"] for row in status["robots"]] == [["b"], ["a"]]
    watch.send_signal(signal.SIGINT)
    assert watch.wait(20) == 130 and "Traceback" not in watch.log.read_text()


def test_a_robot_with_a_new_key_and_an_empty_disk_takes_an_old_one_s_place(lab):
    make_team("ab", "zenoh")
    maps, a, old = lab.watch("/a/team_map"), start(lab, "a"), start(lab, "b")
    feed(lab, "a"), feed(lab, "b")
    lab.until(lambda: is_whole(maps))
    assert ended(lab, "replace", "b")[0] == 0
    lab.until(lambda: "b" not in a.team.exchange.neighbours())
    lab.remove(old)
    assert is_whole(maps) and "b" in a.team.exchange.cache.snapshots

    lab.probe.destroy_publisher(next(p for p in lab.probe.publishers if p.topic == "/b/patch"))
    new = start(lab, "b", "new")
    feed(lab, "b", (70, 150))
    floor = 0.99 * part(0, WIDTH).floor()
    lab.until(lambda: (one := new.team.merger.merged) and one.raster.floor() > floor, 60)
    watch = lab.start("status", "a", "--watch", "--json")  # where the node has the port
    watched(lab, watch, lambda status: status["well"])
    assert is_whole(maps)
