"""The random design of one stage: its signs, hash functions, masks and measurement matrices."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.recovery.plan import StagePlan
from spam_explorer.sampling import design
from spam_explorer.sampling.hashing import hash_family
from spam_explorer.solvers.operator import Operator

_SMALL = 2**16  # entries in all masks of a design; one of this size takes about 0.3 MB


class HashDesign(NamedTuple):
    """What one hash function determines."""

    classes: Ints  # of every variable, with 0 for a frozen one
    members: Sequence[Ints]  # of each class, as places among the free variables
    masks: Bools
    operator: Operator


class StageDesign(NamedTuple):
    """The part of a stage that depends on its seed, but not on the function or the grid."""

    free: Ints
    signs: Ints
    hashes: Ints
    by_hash: Iterable[HashDesign]
    noise_seed: np.random.SeedSequence


def stage_design(
    stage: StagePlan, hashing: str, is_free: Bools, seed: np.random.SeedSequence
) -> StageDesign:
    """Draw the design of a stage.

    A small one takes as long to draw as to solve. The cells of a sweep share their seeds, so the
    latest small designs are kept. A large one makes the arrays of one hash function at a time.
    """
    if stage.hashes * 2**stage.order * stage.n * len(is_free) > _SMALL:
        return _draw(stage.order, stage.n, hashing, is_free, seed)
    free, signs, hashes, *rest = _draw_small(
        stage.order, stage.n, hashing, is_free.tobytes(), entropy_of(seed), seed.spawn_key
    )
    return StageDesign._make([free.copy(), signs.copy(), hashes.copy(), *rest])  # users see these


def entropy_of(seed: np.random.SeedSequence) -> tuple[int, ...]:
    """Return a seed's entropy as a tuple, which seeds the same stream."""
    return (seed.entropy,) if isinstance(seed.entropy, int) else tuple(seed.entropy or ())


@lru_cache(maxsize=32)
def _draw_small(
    order: int,
    n: int,
    hashing: str,
    is_free: bytes,
    entropy: tuple[int, ...],
    spawn_key: tuple[int, ...],
) -> StageDesign:
    seed = np.random.SeedSequence(entropy, spawn_key=spawn_key)
    drawn = _draw(order, n, hashing, np.frombuffer(is_free, dtype=bool), seed)
    return drawn._replace(by_hash=list(drawn.by_hash))


def _draw(
    order: int, n: int, hashing: str, is_free: Bools, seed: np.random.SeedSequence
) -> StageDesign:
    for_signs, for_hashes, for_noise = copy(seed).spawn(3)  # spawning changes a seed
    d, free = len(is_free), np.flatnonzero(is_free)
    all_signs = design.draw_signs(n, d, checks.generator(for_signs))
    signs = all_signs if len(free) == d else all_signs[:, free]
    hashes = np.empty((0, len(free)), dtype=int)
    if len(free) >= order:
        hashes = hash_family(len(free), order, construction=hashing, rng=for_hashes)

    def for_hash(own: Ints) -> HashDesign:
        classes = np.zeros(d, dtype=int)
        classes[free] = own
        masks = design.corner_masks(all_signs, classes, order).reshape(-1, d) & is_free
        members = [np.flatnonzero(own == value) for value in range(order)]
        return HashDesign(
            classes, members, masks, Operator(factors_of(signs, members), signs_only=True)
        )

    return StageDesign(free, signs, hashes, map(for_hash, hashes), for_noise)


def factors_of(signs: Ints, members: Sequence[Ints]) -> list[Floats]:
    """Return the signs of each class, laid out in memory as the solver reads them.

    Screening reads one factor by rows, and working sets gather columns from several.
    """
    if len(members) == 1:
        return [np.ascontiguousarray(signs, dtype=np.float32)]
    return [np.asfortranarray(signs[:, places], dtype=np.float32) for places in members]
