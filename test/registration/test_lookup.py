import numpy as np
import pytest

from resilient_field_recovery.registration.lookup import FaceTable


@pytest.mark.parametrize("seed", range(3))
def test_the_face_is_as_near_as_the_nearest_that_faces_that_way_to_within_a_cell(seed):
    rng = np.random.default_rng(seed)
    turn = np.exp(2j * np.pi * rng.random())
    points, asked = (rng.uniform(0, 20, (2, count)).T @ [turn, 1j * turn] for count in (300, 500))
    normals, ways = (turn * 1j ** rng.integers(4, size=count) for count in (300, 500))
    found = FaceTable(points, normals).nearest(asked, ways)
    apart = np.abs(asked[:, None] - points) + 1e3 * np.abs(ways[:, None] - normals)
    assert (apart[np.arange(500), found] < apart.min(axis=1) + 0.6).all()


def test_points_far_outside_and_ways_that_no_face_has_still_get_an_index():
    table = FaceTable(np.array([0j, 1e6]), np.array([1j, 1j]))
    assert set(table.nearest(np.array([-1e9, 1e9j, 5]), np.array([1j, 1j, -1j]))) <= {0, 1}
