import pytest
from hypothesis import given
from hypothesis import strategies as st

from spam_explorer.files import numerals


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.0D+03", 1000),
        ("-.25d-1", -0.025),
        ("0.15-101", 0.15e-101),
        ("1,5E3", 1500),
        ("0,125", 0.125),
        ("−2", -2),
        ("+3.", 3),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1'234'567", 1234567),
        ("'12", 12),
    ],
)
def test_spellings_of_a_number(cell, value):
    assert float(numerals.parse(cell)) == value


@pytest.mark.parametrize("cell", ["1_000", "0x10", "1-100", "5%", "2024-01-05", "1.2.3", "3 m", ""])
def test_what_is_not_a_number(cell):
    with pytest.raises(ValueError, match="not a number"):
        numerals.parse(cell)


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("25.08%", None, 0.2508),
        ("-2,5\xa0%", ",", -0.025),
        ("3‰", None, 0.003),
        ("$1,699.23", ".", 1699.23),
        ("1.699,23 €", ",", 1699.23),
        ("$1,699", None, 1699),
        ("$1.699", None, 1.699),
        ("1.699 €", ",", 1699),
        ("-£5", None, -5),
        ("($ 5.25)", None, -5.25),
        ("R$ 7,5", ",", 7.5),
        ("CHF 1'200.50", None, 1200.5),
    ],
)
def test_percentages_and_money(cell, mark, value):
    assert numerals.is_amount(cell) and not numerals.is_number(cell)
    assert float(numerals.parse_amount(cell, mark)) == value


def test_what_only_looks_like_an_amount():
    assert not any(map(numerals.is_amount, ["%5", "5%5", "kr1", "EUR2", "$", "$5%", "(5)", "A$1$"]))
    for cell, mark in [("1.699 €", None), ("$1,699", ","), ("1,234%", None)]:
        with pytest.raises(ValueError, match="ambiguous"):
            numerals.parse_amount(cell, mark)


def test_three_digits_after_a_separator_need_the_mark():
    assert float(numerals.parse("1,234", ",")) == float(numerals.parse("1.234")) == 1.234
    for cell, mark in [("1,234", None), ("1,234", "."), ("1.234", ",")]:
        with pytest.raises(ValueError, match="ambiguous"):
            numerals.parse(cell, mark)
    assert numerals.decimal_mark(["1,234", "7", "0,5"]) == ","
    assert numerals.decimal_mark(["1,234", "1.234"]) is None


@given(st.floats(-1e300, 1e300), st.sampled_from(["{!r}", "{:.5e}", "{:.4f}", "{:+.9G}"]))
def test_agrees_with_float(value, style):
    text = style.format(value)
    assert float(numerals.parse(text)) == float(text)
    assert float(numerals.parse(text.replace(".", ","), ",")) == float(text)
