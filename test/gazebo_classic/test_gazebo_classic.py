"""A team in the real Gazebo Classic 11. Opt in with `make test-gazebo`; see docs/gazebo.md."""

import os
import signal
import socket
from contextlib import closing
from pathlib import Path

import pytest

from resilient_field_recovery.lab.gazebo.stage import GazeboSettings, build_stage
from resilient_field_recovery.lab.gazebo.world import world_sdf

ROOT = os.environ.get("GAZEBO_CLASSIC_ROOT")
if not ROOT:
    pytest.skip("opt-in: run 'make test-gazebo'", allow_module_level=True)

from support.gazebo_classic import Bridge, running  # noqa: E402
from support.gazebo_maps import CASES, RESULTS, SECONDS, check, latest_maps, settings_of  # noqa: E402


@pytest.mark.parametrize(("estimator", "turned"), CASES)
def test_recovered_walls_lie_within_one_cell_despite_an_attacker(lab, tmp_path, estimator, turned):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this under 'unshare --net'"
    assert Path(ROOT, "usr/bin/gzserver").exists(), f"no Gazebo in {ROOT}; see docs/gazebo.md"
    given = settings_of(estimator, turned, tmp_path)
    stage = build_stage(GazeboSettings(**given))

    team = lab.start("gazebo", *(f"--{key}={value}" for key, value in given.items()))
    with (
        running(Path(ROOT), world_sdf(stage), tmp_path / "gzserver.log") as start,
        closing(Bridge(lab.probe, start, stage.starts)) as bridge,
    ):
        lab.until(lambda: "The team is up" in team.log.read_text(), 60)
        goal = bridge.seconds + SECONDS
        lab.until(lambda: bridge.seconds > goal or team.poll() is not None, 6 * SECONDS)
        assert team.poll() is None, team.log.read_text()
        grids = latest_maps(lab, stage, lambda: bridge.seconds)
        team.send_signal(signal.SIGINT)
        assert team.wait(30) == 0
    check(stage, grids, bridge.paths, team.log.read_text(), RESULTS / "gazebo_classic" / estimator)
