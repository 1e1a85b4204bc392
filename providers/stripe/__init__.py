"""Stripe, API v1. Comments say "inferred" or "unknown" wherever Stripe does not document a behaviour."""
