"""No save replaces a file that it did not write."""

import os
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from resilient_field_recovery import InputError, Map, load_map, save_map
from resilient_field_recovery.cli.main import main
from resilient_field_recovery.grid.mapfile import free_map_path

SMALL = Map(np.zeros((9, 9)), 0.1)
RUN = ["simulate", "floorplan", "--robots", "1", "--rounds", "1", "--out", "."]


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text("robots: [a, b]\nresolution: 0.05\n"),
        lambda path: path.write_text("image: ubuntu\n"),
        lambda path: path.write_text("not: [yaml"),
        lambda path: path.write_bytes(bytes(range(256))),
        lambda path: path.symlink_to("nowhere"),
        Path.mkdir,
        os.mkfifo,
    ],
)
@pytest.mark.parametrize("name", ["team.yaml", "team.pgm"])
def test_a_map_replaces_no_other_file_and_can_take_the_next_name(make, name):
    make(Path(name))
    before = contents()
    with pytest.raises(InputError, match=f"will not replace {name}, which is not"):
        save_map("team.yaml", SMALL)
    assert contents() == before
    for _ in ("new", "again"):
        assert free_map_path(Path("team.yaml")) == Path("team-2.yaml")
        save_map("team-2.yaml", SMALL)


def test_the_image_of_another_map_is_kept():
    save_map("m.yaml", SMALL)
    os.rename("m.yaml", "monday.yaml")
    with pytest.raises(InputError, match=r"m\.pgm, which is not the image of m\.yaml"):
        save_map("m.yaml", SMALL)
    save_map("other.yaml", SMALL)
    os.rename("other.yaml", "m.yaml")
    with pytest.raises(InputError, match=r"m\.pgm, which is not the image of m\.yaml"):
        save_map("m.yaml", SMALL)


@pytest.mark.parametrize("image", ["m.pgm", "./m.pgm", "/where/it/was/saved/m.pgm"])
def test_an_earlier_map_is_replaced_however_it_names_its_image(image):
    save_map("m.yaml", SMALL)
    Path("m.yaml").write_text(Path("m.yaml").read_text().replace("m.pgm", image))
    assert free_map_path(Path("m.yaml")) == Path("m.yaml")
    save_map("m.yaml", Map(np.zeros((1, 2)), 0.1))
    assert load_map("m.yaml").values.shape == (1, 2)


def test_an_empty_file_may_be_replaced():
    Path("m.yaml").touch()  # as tempfile makes
    save_map("m.yaml", SMALL)
    assert load_map("m.yaml").resolution == 0.1


def test_results_replace_only_results(capsys):
    check = ["check", "--robots", "4", "--out", "."]
    assert main(RUN) == 0 and main(check) == 0
    for path in list(Path().iterdir()):
        if path.name != "map.pgm":  # which is the map's own for as long as map.yaml names it
            ours = path.read_bytes()
            path.write_text("version: 1\nrobots: [a, b]\n")
            before = contents()
            assert main(check if path.stem == "check" else RUN) == 2
            assert f"will not replace {path}" in capsys.readouterr().err
            assert contents() == before
            path.write_bytes(ours)
    assert main(RUN) == 0 and main(check) == 0
    Figure().savefig("error.png")
    assert main(RUN) == 2


def test_results_do_not_replace_the_map_that_the_run_reads(capsys):
    save_map("map.yaml", SMALL)
    assert main(["simulate", "--map", "map.yaml", "--robots", "1", "--out", os.getcwd()]) == 2
    assert "this run's input" in capsys.readouterr().err
