import io
import re
import zipfile

import openpyxl
import pytest

from spam_explorer.tables.parameters import MAX_BYTES, read_parameters
from tests.files.forms import FORMS, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UnicodeWarning")

ROWS = [["X1", "-1.5", "2.25"], ["débit d'eau", "0", "1200"], ["Größe", "0.001", "1.125"]]
HEADER = ["name", "low", "high"]
EXPECTED = [(name, float(low), float(high)) for name, low, high in ROWS]


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "parameters.txt"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        domain = read_parameters(path, **options)
        return list(zip(domain.names, domain.low, domain.high, strict=True))

    return read


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rows", [ROWS, [HEADER, *ROWS]], ids=["SALib", "header"])
def test_every_form_gives_the_same_parameters(read, rows, form):
    assert read(FORMS[form](rows)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "a 0 1 NA unif\nb c 2 3 NA unif",
        "a,0,1,first\nb c,2,3,second",
        "a,0,1,,unif\nb c,2,3",
        "a 0 1 unif\nb c 2 3 unif",
        'a 0 1  # in m/s, from 3 to 4\n"b c" 2 3 #4',
        "a,0,1 # in m/s, or so\nb c,2,3",
        "a\t\t0\t1\nb c 2  3",
        "Parameter Name,Lower Bound,Upper Bound,Unit\na,0,1,m\nb c,2,3,s",
        "max (SI),min (SI),variable,dist\n1,0,a,Uniform\n3,2,b c,",
        ",name,lower_bound,upper_bound\n0,a,0,1\n1,b c,2,3",
        "name,low,high\n,[SI],[SI]\na,0,1\nb c,2,3",
        "\x1b[32ma\x1b[0m,0,\uff11\nb c,2,3",
        "Nom;borne inf;borne sup\na;0;1\nb c;2;3",
        "! name | default | lower | upper\n! in SI\na | 0.5d0 | 0d0 | 1d0\nb c | 2.5d0 | 2d0 | 3d0",
        '% name max min\na 1 0\n"b c" 3 2',
        "! ranges from spring to autumn\na 0 1\nb c 2 3",
        "name low high unit\na 0 1 m\nb c 2 3",
        "options,min,max\na,0,1\nb c,2,3",
        "Inputs of model 7\na 0 1\nb c 2 3",
        "name,low,high\n,min,max\na,0,1\nb c,2,3",
        "name,low,high\na,0,1\nParameter,Min,Max\nb c,2,3",
        "#,name,low,high\n1,a,0,1\n2,b c,2,3",
        "name,low,high,dist\na,0,1 # in m/s, or so\nb c,2,3,unif # as measured, twice",
        "name,low,high,type\na,0,1,# log\nb c,2,3",
    ],
)
@pytest.mark.filterwarnings("ignore:.*may be a header")
def test_other_layouts(read, text):
    assert read(text) == [("a", 0, 1), ("b c", 2, 3)]


def test_a_parameter_whose_cells_are_headings_is_no_second_header(read):
    assert read("name,type,choices,comment\ninput,categorical,1|2,options") == [("input", 1, 2)]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Typ", ["int", "log"], r"'Typ' looks like types or distributions \(int, log\).* 'type'"),
        ("type,Loi", ["float,", "float,normal"], "'Loi' looks like .* head it 'distribution'"),
        ("initializationPriorType", ["normal", "uniform"], "Nothing under 'initialization"),
        ("Typ", ["soil", "plant"], "Nothing under 'Typ' was applied"),
    ],
)
def test_known_words_under_an_unknown_heading_are_pointed_out(read, header, cells, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read(f"name,low,high,{header}\na,1,5,{cells[0]}\nb,2,3,{cells[1]}")
    assert len(caught) == 1


def test_names_that_look_like_something_else(read):
    assert read("Ranges\nmin 0 1\nmax 2 3") == [("min", 0, 1), ("max", 2, 3)]
    names = ["pump #2", "zone 1", "7", "low", "=A1", "a, b"]
    text = "".join(f'"{name}",0,1\n' for name in names)
    assert [name for name, _, _ in read(text)] == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# ranges\na 0 1\n\nb 3 2", r"line 4: The bounds of 'b' are \(3, 2\)"),
        ("a 0 1\nb 0 1\na 0 2", "line 3: 'a' is also on line 1"),
        ("a,0,1,NA,unif\nb,5,1,NA,nrom", "line 2: The distribution 'nrom' of 'b'"),
        ("a 0 1 lognorm", "distribution 'lognorm'"),
        ("name,low,high,distribution\na,0,1,triang", "distribution 'triang'"),
        ("name,mean,sd,kind\na,0,1,x", "line 1: This header is not understood"),
        ("name,mean,sd\na,0,1", "line 1: This header is not understood"),
        ("zone 1 5 9", "line 1: '9' is a third number"),
        ("a,0,1\nname,low,high\nb,0,1", "line 1: .* above the header"),
        ("name,choices\na,x|y\nname,low,high\nb,0,1", "line 3: .* differs from that on line 1"),
        ("name,low,high\nname,max,min\nb,0,1", "line 2: .* differs from that on line 1"),
        (workbook([HEADER, ["a", "0", "1", "", "log"]]), "The cell E2 has 'log' but no heading"),
        ("a,0,1,5\nb,0,2", "line 1: '5' is a third number"),
        ("name,low,high\na,0,1,5", "line 2: The column 4 has '5' but no heading"),
        ("a\t0.5\t1,000", "'1,000' is ambiguous"),
        ("a;0,5;1.000", "'1.000' is ambiguous"),
        ("a,0\nb,0,1", "line 1: 'a 0' is no parameter"),
        ("a,O,1\nb,0,1", "line 1: In the bounds of 'a', 'O' is not a number"),
        ("a,-inf,inf\nb,0,1", "line 1: In the bounds of 'a'"),
        ("a,0%,5%\nb,0,1", "line 1: In the bounds of 'a', .* without the sign"),
        ("a,0,1e999", "finite"),
        ("a,0,1\n,0,1", "line 2: A name is ''"),
        ("a,0,1\nb,2,3\nTotal,2,4", "line 3: This is the sum"),
        ("id,0,1", "'id' is taken"),
        ("", "no parameters"),
        (b"\xd0\xcf\x11\xe0 old", "xls"),
        (b"PK\x03\x04 cut short", "no readable xlsx"),
        (workbook([["a", "0", "=2*3"]]), "formula in row 1"),
    ],
    ids=lambda item: "bytes" if isinstance(item, bytes) else None,
)
def test_refusals_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mark", ["#", "!", "%", "//", ";", "*"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("name", ["DRAG", "albedo", " camber"])
def test_a_line_that_starts_with_a_comment_mark_is_skipped(read, mark, delimiter, name):
    lines = [f'{mark} the 5" wing', "LIFT|0.2|1.4", f"{mark}{name}|0|1", "SPAN|8|14"]
    assert read("\n".join(lines).replace("|", delimiter)) == [("LIFT", 0.2, 1.4), ("SPAN", 8, 14)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["#DRAG", "#camber", "!albedo", "%clay"])
@pytest.mark.parametrize(
    "layout",
    ['"{}" 0 1', '"{}",0,1', 'low,high,name\n0,1,"{}"', '"# a, b",,\n"{}",0,1', '"{}" 0 1 ! in m'],
)
def test_quotes_make_it_a_name(read, name, layout):
    assert read(layout.format(name)) == [(name, 0, 1)]


def test_comment_marks_in_workbooks_and_in_a_later_column(read):
    assert read(workbook([["#DRAG", "0", "1"], ['"#LIFT"', "2", "3"]])) == [("#LIFT", 2, 3)]
    assert read(",name,low,high\n0,#DRAG,0,1\n1,a,2,3") == [("a", 2, 3)]
    assert read(";a;0;1\n;b;2;3") == [("a", 0, 1), ("b", 2, 3)]


def test_a_comment_that_may_be_a_parameter_is_named(read):
    with pytest.warns(UserWarning, match="line 2: '%clay' starts with a comment mark.*quotes"):
        assert read("depth 0 1\n%clay 5 40") == [("depth", 0, 1)]


def test_one_of_several_sheets_must_be_chosen(read):
    data = workbook([["old", "0", "1"]], ROWS, [["Notes"]])
    with pytest.raises(ValueError, match="of 'Sheet', 'Sheet1' with --sheet"):
        read(data)
    assert read(data, sheet="Sheet1") == read(data, sheet="SHEET1") == EXPECTED
    alike = edited(data, (b'name="Sheet"', b'name="Sheet1 "'))
    assert read(alike, sheet="Sheet1") == EXPECTED
    with pytest.raises(ValueError, match="no sheet 'sheet1': choose one of 'Sheet1 ', 'Sheet1'"):
        read(alike, sheet="sheet1")


def edited(data, *replacements):
    """Change the XML of a workbook, to imitate other programs."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            for pattern, replacement in replacements:
                part = re.sub(pattern, replacement, part, count=1)
            new.writestr(name, part)
    return file.getvalue()


def test_formulas_count_only_if_they_were_calculated(read):
    data = workbook([HEADER, ["a", "=1-1", "1"], ["b", "=1+1", "3"]])
    zero, two = ((rb"<v ?/>|<v></v>", b"<v>%d</v>" % value) for value in (0, 2))
    with pytest.raises(ValueError, match=r"cell B2\) has never been calculated: open .* save"):
        read(edited(data, zero, zero))  # as XlsxWriter leaves them
    assert read(edited(data, zero, two)) == [("a", 0, 1), ("b", 2, 3)]
    saved = edited(data, zero, zero, (b'fullCalcOnLoad="1"', b""))
    assert read(saved) == [("a", 0, 1), ("b", 0, 3)]


@pytest.mark.parametrize(
    ("rows", "merges", "expected"),
    [
        ([HEADER, ["a", 0, 1], ["b", None, 3]], ["B2:B3"], [("a", 0, 1), ("b", 0, 3)]),
        ([HEADER, ["a", 0, 1], ["b", 2]], ["B3:C3"], [("a", 0, 1), ("b", 2, 2)]),
        ([[2024], [], HEADER, ["a", 0, 1]], ["A1:C2"], [("a", 0, 1)]),
        ([HEADER, [None, "m", "m"], ["a", 0, 1]], ["A1:A2"], [("a", 0, 1)]),
        (
            [["name", "range"], [None, "low", "high"], ["a", 0, 1]],
            ["A1:A2", "B1:C1"],
            [("a", 0, 1)],
        ),
        ([["a", 0, 1], [], ["b", 2, 3]], ["A1:A2", "B1:B2", "C1:C2"], [("a", 0, 1), ("b", 2, 3)]),
    ],
    ids=["down", "across", "title", "units", "two headers", "tall row"],
)
def test_merged_cells(read, rows, merges, expected):
    sheet = (book := openpyxl.Workbook()).active
    for row in rows:
        sheet.append(row)
    for cells in merges:
        sheet.merge_cells(cells)
    book.save(file := io.BytesIO())
    assert read(file.getvalue()) == expected


def test_a_guessed_code_page_is_announced_and_can_be_named(read):
    data = "čas,0,1".encode("cp1250")
    with pytest.warns(UnicodeWarning, match="cp1252.*'èas'.*--encoding"):
        read(data)
    assert read(data, encoding="cp1250") == [("čas", 0, 1)]


def test_limits(read, tmp_path):
    with pytest.raises(ValueError, match="limit of 4,000,000 bytes"):
        read(b"a" * (MAX_BYTES + 1))
    with pytest.raises(ValueError, match="limit of 16,000 parameters"):
        read("".join(f"x{j},0,1\n" for j in range(16_001)))
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 20_000_000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read_parameters(tmp_path / "packed.xlsx")
