from dataclasses import replace

import numpy as np

from spam_explorer.sampling.batch import Batch

BATCH = Batch(np.array([[1.0, 2], [3, 4]]), np.array([[1, 0], [0, 1]], bool), np.array([8.0, 9]))


def test_points_run_through_the_masks_of_each_base_point():
    assert len(BATCH) == 4
    assert BATCH.points().tolist() == [[1, 9], [8, 2], [3, 9], [8, 4]]
    assert BATCH.points(np.array([3, 0])).tolist() == [[8, 4], [1, 9]]


def test_plain_points_come_back_as_they_are():
    assert np.array_equal(Batch.of(BATCH.base).points(), BATCH.base)


def test_batches_differ_if_any_part_does():
    assert BATCH.same_points(replace(BATCH, base=BATCH.base.copy()))
    for part in ("base", "masks", "anchor"):
        assert not BATCH.same_points(replace(BATCH, **{part: getattr(BATCH, part)[::-1]}))
