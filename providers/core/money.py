"""Exact arithmetic on minor units. No float ever holds an amount."""

from collections.abc import Iterable
from fractions import Fraction

from iso4217 import Currency

# Twelve places come in, and a provider's own scale can shift them by three.
_PLACES = 16


def exponent(currency: str) -> int | None:
    """The decimal places ISO 4217 gives a currency, or None for a code it does not list as money."""
    try:
        places: int | None = Currency(currency.upper()).exponent
    except ValueError:
        return None
    return places


def whole(amount: Fraction) -> int | None:
    return amount.numerator if amount.denominator == 1 else None


def decimal_string(amount: Fraction) -> str:
    """The shortest plain spelling: `0.8` and `1200`, never `8E-1` or `1200.0`."""
    units, places = divmod(int(abs(amount) * 10**_PLACES), 10**_PLACES)
    return f"{'-' if amount < 0 else ''}{units}.{places:0{_PLACES}}".rstrip("0").rstrip(".")


def total(amounts: Iterable[int | None]) -> int | None:
    """A sum that is unknown as soon as one of its parts is."""
    parts = list(amounts)
    return None if None in parts else sum(part or 0 for part in parts)
