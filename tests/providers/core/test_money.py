from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from providers.core.money import decimal_string, exponent, total


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.integers(-(10**24), 10**24), st.integers(0, 15))
def test_a_decimal_string_is_exact_and_plain(digits, places):
    amount = Fraction(digits, 10**places)
    text = decimal_string(amount)
    assert Fraction(text) == amount
    assert "e" not in text.lower()
    assert "." not in text or text[-1] not in "0."


@pytest.mark.parametrize(
    ("code", "places"), [("gbp", 2), ("JPY", 0), ("kwd", 3), ("xau", None), ("zzz", None)]
)
def test_currencies_have_their_iso_places(code, places):
    assert exponent(code) == places


def test_a_total_with_an_unknown_part_is_unknown():
    assert (total([1, 2]), total([]), total([1, None])) == (3, 0, None)
