"""Stripe's scale for a currency is not always ISO 4217's, and confusing them is a hundredfold error.

Source: docs.stripe.com/currencies. The three-decimal list is second-hand, and agrees with ISO.
"""

from fractions import Fraction
from functools import lru_cache

from providers.core.money import exponent

# ISK and UGX have no fractions either, but Stripe still takes them times 100.
_NO_DECIMALS = {
    *("bif", "clp", "djf", "gnf", "jpy", "kmf", "krw", "mga"),
    *("pyg", "rwf", "vnd", "vuv", "xaf", "xof", "xpf"),
}
_THREE_DECIMALS = {"bhd", "jod", "kwd", "omr", "tnd"}


@lru_cache(maxsize=512)
def scale(currency: str) -> Fraction:
    """Stripe's units in one ISO minor unit."""
    stripe = 0 if currency in _NO_DECIMALS else 3 if currency in _THREE_DECIMALS else 2
    iso = exponent(currency)
    return Fraction(1) if iso is None else Fraction(10) ** (stripe - iso)


def from_stripe(amount: int, currency: str) -> int:
    """An invoiced amount. Only a line in ISK or UGX can hold a fraction of an ISO unit, which is rounded."""
    return round(amount / scale(currency))
