import pytest

from spam_explorer.tables.correlations import read_correlations

NAMES = "load", "speed", "oil temp"


def read(tmp_path, text):
    (path := tmp_path / "c.csv").write_text(text, "utf-8")
    pairs = read_correlations(path, NAMES)
    return {frozenset(pair): r for pair, r in pairs.items() if r and pair[0] != pair[1]}


@pytest.mark.parametrize(
    "text",
    [
        "load,speed,0.7\nspeed,oil temp,-0.25\n",
        "# measured\nfirst,second,correlation\nLoad,speed,0.7\n\noil temp,speed,-.25",
        'load speed 0.7\nspeed "oil temp" -0.25\n',
        "Pump\nA;B;r\nload;speed;0,7\nspeed;oil temp;-0,25\n",
        ",load,speed,oil temp\nload,1,0.7,0\nspeed,0.7,1,-0.25\noil temp,0,-0.25,1\n",
        "name,load,speed,oil temp\nspeed,0.7\noil temp,0,-0.25\n",
        "load\tspeed\toil temp\nload\t1\t0.7\t0\nspeed\t0.7\t1\t-0.25\noil temp\t0\t-0.25\t1\n",
        "load,speed,oil temp\n1,0.7,0\n,1,-0.25\n,,1\n",
        ";speed;load;oil temp\nload;0,7;1;\noil temp;-0,25;;1\n",
    ],
)
def test_pairs_and_matrices_are_read(tmp_path, text):
    expected = {frozenset(NAMES[:2]): 0.7, frozenset(NAMES[1:]): -0.25}
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("laod,speed,0.7\nspeed,oil temp,0.1\n", "line 1: 'laod' is none of the inputs"),
        ("load,speed,high\nspeed,oil temp,0.1\n", "line 1: 'high' is not a number"),
        ("load,speed,0.7\nload,speed,0.6\n", "line 2: .* another correlation"),
        ("load,speed,0.7\nspeed,oil temp\n", "line 2: This row has 2 cells"),
        ("load,speed,oil temp\n1,0.7,0\n0.7,1,0\n", "2 rows and 3 columns"),
        (",run,load,speed\nrun,1,0,0\nload,0,1,0.7\n", "'run' is none of the inputs"),
        ("1,0.7\n0.7,1\n", "a matrix under a row of names"),
        ("first,second,correlation\n", "c.csv"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)
