"""A simulator of Stripe's billing API, built from its public description. It is not Stripe."""

from .simulator import StripeSimulator

__all__ = ["StripeSimulator"]
