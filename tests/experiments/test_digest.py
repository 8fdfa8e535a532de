"""What changes the digest of a user's function, and what does not."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from spam_explorer.experiments.digest import array_digest, function_digest


def defined(source, K):
    exec(source, names := {"K": K, "partial": partial})
    return names["f"]


@pytest.mark.parametrize(
    "source",
    [
        "def f(x): return x * K",
        "f = lambda x: list(K for _ in x)",
        "def f(x, k=K): return k",
        "def f(x, *, k=K): return k",
        "f = (lambda k: lambda x: k)(K)",
        "f = partial(lambda k, x: k, K)",
        "def g(x): return f(K)\ndef f(x): return g(x)",
        "class C:\n def solve(self): return K\nf = C().solve",
    ],
)
def test_a_digest_follows_the_values_that_a_function_reads(source):
    values = [1, 3, 0.5, np.int64(4), "a", "b", None, (1, 2), (1, ("a", 3))]
    digests = [function_digest(defined(source, K)) for K in values]
    assert len(set(digests)) == len(values)
    assert digests == [function_digest(defined(source, K)) for K in values]
    arrays = [np.ones(2), np.zeros(2), np.zeros(2, int), np.zeros((2, 1)), (1, np.ones(3)), 1]
    digests = [array_digest(defined(source, K)) for K in arrays]
    assert len(set(digests)) == len(arrays) and digests[-1] == ""
    assert array_digest(defined(source, np.ones(4)[::2])) == digests[0]


def test_lambdas_differ_by_any_part_of_their_code():
    bodies = ["x + 1", "x - 1", "x('a')", "x('b')", "x[1, 2]", "x[1, 3]", "lambda: 1", "lambda: 2"]
    digests = {function_digest(defined(f"f = lambda x: {body}", 0)) for body in bodies}
    assert len(digests) == len(bodies)


@pytest.mark.parametrize(
    ("source", "K"), [("def f():\n global K\n K += 1", 0), ("def f(): K.append(1)", [])]
)
def test_counting_calls_changes_no_digest(source, K):
    before = function_digest(function := defined(source, K))
    function()
    assert function_digest(function) == before


@pytest.mark.slow
def test_another_process_gives_the_same_digest():
    source = "f = lambda x, k=(object(), 2): [K for y in x if y in {'a', 'b', 'c', 'd', 'e'}]"
    script = "from spam_explorer.experiments.digest import function_digest\n"
    script += f"K = 'text'\n{source}\nprint(function_digest(f))"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == function_digest(defined(source, "text"))
