import numpy as np
import pytest

import spam_explorer as se
from tests.discovery.truth import brute_force


@pytest.mark.parametrize("name", se.PUBLISHED)
def test_the_stated_terms_are_those_of_brute_force(name):
    entry = se.PUBLISHED[name]
    variables = list(se.Formula(entry.formula).variables)
    if len(variables) > 10:  # too many for every subset: the terms, and a few of the others
        variables = [v for term in sorted(entry.terms, key=len)[-7:] for v in term]
    expected = {term for term in entry.terms if set(term) <= set(variables)}
    pairs = 400 if len(max(entry.terms, key=len)) > 8 else 80  # high orders are faint
    assert brute_force(entry.box(), sorted(variables), pairs, floor=5e-14) == expected


def test_the_borehole_at_its_centre():
    box = se.PUBLISHED["Borehole"].box(d=12)
    rw, r, tu, hu, tl, hl, length, kw = box.anchor[:8]
    resistance = np.log(r / rw) * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw)
    assert box(box.anchor) == pytest.approx(2 * np.pi * tu * (hu - hl) / resistance)


def test_too_few_variables_are_refused():
    with pytest.raises(ValueError, match="d is 2: give a whole number of at least 3"):
        se.PUBLISHED["Ishigami"].box(d=2)
