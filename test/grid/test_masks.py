import numpy as np
import pytest
from scipy import ndimage

from resilient_field_recovery.grid.masks import closed, dilated, labelled, marked_cells


@pytest.mark.parametrize("cells", [0, 1, 2, 5, 40, 150])
@pytest.mark.parametrize("shape", [(17, 23), (3, 64), (5, 65), (400, 2), (2, 400)])
def test_growing_and_closing_equal_scipys(cells, shape):
    mask = np.random.default_rng(cells).random(shape) < 0.05 / (1 + cells)
    mask[-1, -1], square = True, 2 * cells + 1
    assert np.array_equal(
        dilated(mask, cells), ndimage.maximum_filter(mask, square, mode="constant")
    )
    dense = ndimage.grey_closing(np.pad(mask, square), square)[square:-square, square:-square]
    assert np.array_equal(closed(mask, cells), dense)
    assert np.array_equal(marked_cells(mask), np.nonzero(mask))


def test_each_layer_of_a_stack_grows_by_itself():
    stack = (np.random.default_rng(0).random((3, 70, 130)) < 0.01).swapaxes(1, 2)
    dense = ndimage.maximum_filter(stack, (1, 7, 7), mode="constant")
    assert np.array_equal(dilated(stack, 3), dense)


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0)])
def test_an_empty_mask_stays_empty(shape):
    mask = np.zeros(shape, bool)
    assert dilated(mask, 2).shape == shape and marked_cells(mask)[0].size == 0


@pytest.mark.parametrize("side", [4, 600])
def test_parts_are_numbered_however_many_there_are(side):
    dots = np.zeros((side, side), bool)
    dots[::2, ::2] = True
    labels, parts = labelled(dots)
    assert labels[dots].tolist() == list(range(1, parts + 1)) and parts == side**2 // 4
