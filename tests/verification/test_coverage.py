"""What a structure denies, and the blocks that test it, against enumeration."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spam_explorer.models.terms import maximal, subsets
from spam_explorer.verification import bits
from spam_explorer.verification.interaction_test import colourings, splits
from spam_explorer.verification.structure import ConnectedTerms, Structure

TERMS = st.lists(st.sets(st.integers(0, 6), min_size=1, max_size=4), min_size=3, max_size=12)


def joins(terms, blocks):
    return any(all(bits.pack(term) & block for block in blocks) for term in terms)


@given(TERMS)
def test_a_structure_keeps_the_maximal_terms(terms):
    kept = Structure(map(bits.pack, terms)).terms
    assert set(map(bits.members, kept)) == maximal(tuple(sorted(term)) for term in terms)


@given(TERMS)
def test_every_gap_is_found_and_tested_by_blocks_that_no_term_joins(terms):
    covered = {part for term in terms for part in subsets(tuple(sorted(term)))}
    expected = {
        bits.pack(part)
        for part in subsets(tuple(range(7)))
        if len(part) > 2 and part not in covered and covered >= {*combinations(part, len(part) - 1)}
    }
    tested = set()
    for cluster in map(ConnectedTerms, Structure(map(bits.pack, terms)).connected_parts()):
        for blocks, gaps in colourings(
            cluster, list(cluster.excluded_sets()), np.random.default_rng(0)
        ):
            assert not joins(terms, blocks)
            assert all(joins([bits.members(gap)], blocks) for gap in gaps)
            tested.update(gaps)
    assert tested == expected


@given(TERMS)
def test_splits_part_every_denied_pair_often_enough(terms):
    structure = Structure(map(bits.pack, terms))
    chosen = list(splits(structure, [], 2, 0, np.random.default_rng(0)))
    assert not any(joins(terms, blocks) for blocks in chosen)
    for pair in combinations(bits.members(structure.active), 2):
        assert structure.covers(bits.pack(pair)) or sum(joins([pair], b) for b in chosen) >= 2
