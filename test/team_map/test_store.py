import numpy as np
import pytest

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.team_map.store import Store

from support.tiles import checker, snapshot, speckled

MAPS = {name: snapshot(speckled(ord(name)), name) for name in "ab"}


@pytest.fixture
def file(tmp_path):
    store = Store(tmp_path, "a")
    store.prepare()
    for held in MAPS.values():
        store.save(held)
    store.save_poses({"b": Pose(1.0, -2.0, 0.5)})
    return tmp_path / "a" / "b.tiles"


def test_what_was_saved_comes_back_and_what_a_kill_left_is_cleared(tmp_path, file):
    (part := file.with_name(".b.tiles.0a1b2c3d.part")).write_bytes(b"RFR")
    store = Store(tmp_path, "a")
    store.prepare()
    assert store.maps(checker()) == {name: (held, 0) for name, held in MAPS.items()}
    assert (store.poses(), store.damage, part.exists()) == ({"b": (1, -2, 0.5)}, {}, False)


def test_a_damaged_tile_loses_only_itself(tmp_path, file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data[:-5])
    store = Store(tmp_path, "a")
    found = store.maps(checker())
    assert (found["a"].lost, found["b"].lost) == (0, 2)
    assert found["b"].snapshot.tiles.items() < MAPS["b"].tiles.items()
    assert "2 of its 9 tiles are lost" in store.damage["b.tiles"]
    store.save(MAPS["b"])
    assert store.damage == {}


def test_no_damage_gives_a_wrong_tile_or_costs_another_map(tmp_path, file):
    data, rng = file.read_bytes(), np.random.default_rng(0)
    for at in rng.integers(0, 600, 60):
        file.write_bytes(data[:at] + rng.bytes(3) + (data[at + 3 :] if at % 4 else b""))
        store = Store(tmp_path, "a")
        found = store.maps(checker())
        assert found["a"] == (MAPS["a"], 0)
        assert "b.tiles" in store.damage
        assert "b" not in found or found["b"].snapshot.tiles.items() < MAPS["b"].tiles.items()


def test_a_later_format_is_named_and_kept(tmp_path, file):
    file.write_bytes(later := b"RFRTILES\2\0\0\0 whatever follows")
    store = Store(tmp_path, "a")
    assert list(store.maps(checker())) == ["a"]
    assert "format version 2 is unknown" in store.damage["b.tiles"]
    file.write_bytes(b"damaged")
    store.maps(checker())
    store.save(MAPS["b"])
    assert file.with_name("b.tiles.unread").read_bytes() == later


def test_a_copy_under_another_name_is_no_second_map(tmp_path, file):
    file.with_name("z.tiles").write_bytes(file.read_bytes())
    store = Store(tmp_path, "a")
    assert list(store.maps(checker())) == ["a", "b"]
    assert "another robot's map" in store.damage["z.tiles"]


def test_a_revoked_robot_s_map_is_not_read(tmp_path, file):
    strict = checker()
    del strict.roster["b"]
    assert list(Store(tmp_path, "a").maps(strict)) == ["a"]


@pytest.mark.parametrize("text", ["", "poses: 3", "poses: {b: [1, x]}", "poses: {b: [[1]]}", "\0"])
def test_bad_poses_are_only_reported(tmp_path, file, text):
    file.with_name("poses.yaml").write_text(text)
    store = Store(tmp_path, "a")
    assert (store.poses(), list(store.damage)) == ({}, ["poses.yaml"])


@pytest.mark.parametrize(
    "text", ["", "stood: {x: [1, 2, 3]}\nsaved_in: {}", "stood: {}\nsaved_in: {'': 3}", "\0"]
)
def test_so_are_bad_notes(tmp_path, file, text):
    file.with_name("notes.yaml").write_text(text)
    store = Store(tmp_path, "a")
    assert (store.notes(), list(store.damage)) == (({}, {}), ["notes.yaml"])
