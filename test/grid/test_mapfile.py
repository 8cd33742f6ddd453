import itertools
import os
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from resilient_field_recovery import InputError, Map, load_map, save_map

NAN = np.nan
HEADER = (
    "image: m.png\nresolution: 0.05\norigin: [1, -2, 0.5]\nnegate: 0\n"
    "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
)
GREYS = np.uint8([[0, 205], [254, 128]])
EXPECTED = [[0, NAN], [255, NAN]]  # the image's bottom row comes first


def write(image=None, header=HEADER, encoding="utf-8", **options):
    (image or Image.fromarray(GREYS)).save("m.png", **options)
    Path("m.yaml").write_bytes(header.encode(encoding))
    return "m.yaml"


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("nav2_depot/depot", (179481, 5947, 0)),
        ("nav2_warehouse/warehouse", (1422292, 30951, 230801)),
        ("nav2_tb3_sandbox/tb3_sandbox", (7903, 870, 138683)),
        ("nav2_depot_speed/depot_speed", (123746, 3735, 0)),
        ("nav2_testmap/testmap", (71, 29, 0)),
        ("tb3_absolute_path/map", (7903, 870, 138683)),
        ("aws_warehouse/map", (93698, 3673, 23607)),
        ("f1tenth_columbia/columbia", (43024, 109212, 14)),
        ("willow/willow-2010-02-18-0.10", (109207, 544, 234377)),
        ("grupp_raw/tests/maps/dummy_map_raw", (24048, 0, 763033)),
    ],
)
def test_real_maps_load_at_their_counts_and_survive_saving(shared, name, counts):
    loaded = load_map(shared / "maps" / f"{name}.yaml")
    values = loaded.values
    assert ((values == 0).sum(), (values == 255).sum(), np.isnan(values).sum()) == counts
    save_map("copy.yaml", loaded)
    again = load_map("copy.yaml")
    np.testing.assert_array_equal(again.values, values)
    assert (again.resolution, again.origin) == (loaded.resolution, loaded.origin)


@pytest.mark.parametrize("layout", ["PNG", "BMP", "PPM"])
@pytest.mark.parametrize("mode", ["L", "RGB", "P"])
def test_image_formats_whatever_the_extension(layout, mode):
    image = Image.fromarray(GREYS).convert("L" if (layout, mode) == ("PPM", "P") else mode)
    loaded = load_map(write(image, format=layout))
    np.testing.assert_array_equal(loaded.values, EXPECTED)
    assert (loaded.resolution, loaded.origin) == (0.05, (1, -2, 0.5))


def test_sixteen_bits_and_odd_maxima_are_scaled():
    deep = GREYS.astype(np.uint16) * 257
    np.testing.assert_array_equal(load_map(write(Image.fromarray(deep))).values, EXPECTED)
    for image in (b"P5 2 2 65535\n" + deep.astype(">u2").tobytes(), b"P2 2 2 15\n0 12 15 8\n"):
        Path("m.png").write_bytes(image)
        np.testing.assert_array_equal(load_map("m.yaml").values, EXPECTED)


def test_transparency_is_unknown_except_in_raw_mode():
    image = Image.fromarray(np.uint8([[[0, 255], [0, 254]]]))
    np.testing.assert_array_equal(load_map(write(image)).values, [[255, NAN]])
    assert load_map(write(image, HEADER + "mode: raw")).values.tolist() == [[0, 0]]
    keyed = write(Image.fromarray(np.uint8([[0, 254]])).convert("P"), transparency=0)
    np.testing.assert_array_equal(load_map(keyed).values, [[NAN, 0]])


def test_negate_and_scale():
    negated = load_map(write(header=HEADER.replace("negate: 0", "negate: true")))
    np.testing.assert_array_equal(negated.values, [[255, NAN], [0, 255]])
    # Grey 128 is an occupancy of 0.498, which is 66.5% of the way from 0.196 to 0.65.
    scaled = load_map(write(header=HEADER + "mode: Scale"))
    np.testing.assert_allclose(scaled.values / 2.55, [[0, 67], [100, 0]], atol=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_yaml_as_people_save_it(encoding):
    header = HEADER.replace("0.05", "5e-2").replace("0.65", "'0.65'").replace("image: ", "Image:\t")
    loaded = load_map(write(header=header.replace("\n", "\r\n"), encoding=encoding))
    np.testing.assert_array_equal(loaded.values, EXPECTED)
    assert loaded.resolution == 0.05


def test_an_old_code_page_is_refused_only_outside_comments():
    assert load_map(write(header="# Küche\n" + HEADER, encoding="cp1252")).resolution == 0.05
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        load_map(write(header=HEADER.replace("m.png", "Küche.png"), encoding="cp1252"))


def test_home_and_dead_image_paths(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load_map(write(header=HEADER.replace("m.png", "~/m.png"))).values.shape == (2, 2)
    assert not caplog.text
    assert load_map(write(header=HEADER.replace("m.png", "/gone/m.png"))).values.shape == (2, 2)
    assert "/gone/m.png does not exist" in caplog.text


def test_an_old_savers_threshold_is_followed_with_a_warning(caplog):
    assert load_map(write(header=HEADER.replace("0.196", "0.25"))).values[1, 1] == 0
    assert "grey 205" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("resolution: 0.05\n", "", "lacks resolution"),
        ("0.05", "0,05", "resolution must be a number.*point"),
        ("0.05", "-1", "resolution must be from"),
        (", 0.5]", "]", "origin takes 3"),
        ("m.png", "other.png", "cannot read other.png"),
        ("m.png", "m.yaml", "not a PGM, PNG or BMP"),
        ("negate: 0", "negate: 0\nmode: tri", "unknown mode"),
        ("negate: 0", "negate: 0\nnegate: 1", "line 5.*twice"),
        ("0.5]", "0.5", "bad YAML"),
        ("negate", "\tnegate", "line 4: indented with a tab"),
    ],
)
def test_a_bad_header_names_its_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(write(header=HEADER.replace(old, new)))


def test_a_cut_image_names_its_cause():
    write()
    Path("m.png").write_bytes(b"P5 10 10 255\nabc")
    with pytest.raises(InputError, match="cut short"):
        load_map("m.yaml")


def test_the_saved_files_are_what_nav2s_saver_writes():
    save_map("a: b #c.yaml", Map(np.array([[0, 255, NAN]]), 0.05))
    assert Path("a: b #c.pgm").read_bytes().endswith(bytes([254, 0, 205]))
    header = yaml.safe_load(Path("a: b #c.yaml").read_text())
    assert (header["image"], header["mode"], header["free_thresh"]) == (
        "a: b #c.pgm",
        "trinary",
        0.196,
    )


def test_a_save_that_dies_at_any_step_leaves_the_old_map_or_the_new(monkeypatch, tmp_path):
    old, new = Map(np.zeros((1, 2)), 0.1, (1, 1, 0)), Map(np.full((2, 1), 255.0), 0.1, (2, 2, 0))
    replace, outcomes = os.replace, set()
    for steps in itertools.count():
        save_map("m.yaml", old)
        calls = itertools.count()

        def dying(source, target, calls=calls, steps=steps):
            if next(calls) == steps:
                raise KeyboardInterrupt
            replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", dying)
            try:
                save_map("m.yaml", new)
                break
            except KeyboardInterrupt:
                loaded = load_map("m.yaml")
                outcomes.add((loaded.values.shape, loaded.origin[0]))
    assert outcomes == {((1, 2), 1), ((2, 1), 2)}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.pgm", "m.yaml"]


@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# a comment\n2 2 # another\n255\n0 205 # a third\n254\n128",
        b"P3 2 2 15\n0 0 0 12 12 12 15 15 15 8 8 8\n",
        b"P5 2 2 100\n" + bytes([0, 80, 100, 50]),
        b"P5 2 2 1000\n" + np.array([0, 800, 1000, 500], ">u2").tobytes(),
        b"P6 2 2 100\n" + bytes(np.repeat(np.uint8([0, 80, 100, 50]), 3)),
    ],
)
def test_text_images_and_those_whose_white_is_not_255(image):
    write()
    Path("m.png").write_bytes(image)
    np.testing.assert_array_equal(load_map("m.yaml").values, EXPECTED)


@pytest.mark.parametrize(
    "image",
    [
        b"P2 2 1 9\n1",
        b"P2 1 1 9\n ",
        b"P2 2 1 9\n1 x",
        b"P2 1 1 9\n10",
        b"P2 1 1 0\n0",
        b"P5 2 1 9\n1",
    ],
)
def test_a_damaged_one_of_those_is_refused(image):
    write()
    Path("m.png").write_bytes(image)
    with pytest.raises(InputError, match="damaged or cut short"):
        load_map("m.yaml")
