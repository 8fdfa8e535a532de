import psutil
import pytest

from spam_explorer.server import capacity


def test_visitors_get_in_in_the_order_of_their_arrival():
    line = capacity.WaitingLine(lambda: 2)
    for visitor in "abcde":
        line.join(visitor)
    assert [line.position(visitor) for visitor in "abcde"] == [0, 0, 1, 2, 3]
    line.hand_over("a", "kernel")
    line.leave("a")  # its kernel keeps the place
    line.leave("d")
    assert [line.position(visitor) for visitor in "ce"] == [1, 2]
    line.leave("kernel")
    assert [line.position(visitor) for visitor in "ce"] == [0, 1]


@pytest.mark.parametrize(
    ("megabytes", "forked", "pages"), [(500, True, 1), (4000, True, 35), (4000, False, 7)]
)
def test_the_default_limit_follows_from_the_memory(megabytes, forked, pages):
    assert capacity.pages_that_fit(megabytes, forked=forked) == pages


@pytest.mark.parametrize(
    ("membership", "limits", "megabytes"),
    [
        ("0::/", {"memory.max": 200}, 200),  # a container
        ("0::/a/b/c", {"a/memory.max": 300, "a/b/memory.max": 400, "a/b/c/memory.max": "max"}, 300),
        ("0::/a/b", {"a/memory.max": 300, "a/b/memory.max": 100, "a/c/memory.max": 50}, 100),
        ("5:cpu:/c\n4:memory:/a/b", {"memory/a/memory.limit_in_bytes": 250}, 250),
        ("4:memory:/docker/hidden", {"memory/memory.limit_in_bytes": 150}, 150),
        ("0::/a", {"a/memory.max": "max"}, None),
        (None, {}, None),  # not Linux
    ],
)
def test_the_lowest_limit_of_a_cgroup_and_its_parents_applies(
    tmp_path, membership, limits, megabytes
):
    files = {"proc/self/cgroup": membership} if membership else {}
    for name, limit in limits.items():
        files[f"sys/fs/cgroup/{name}"] = limit if limit == "max" else limit * 10**6
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    whole_machine = psutil.virtual_memory().total / 1e6
    assert capacity.machine_megabytes(tmp_path) == (megabytes or whole_machine)
