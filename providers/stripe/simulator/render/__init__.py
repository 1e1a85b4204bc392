"""Turns the simulated objects into Stripe's JSON."""

from .basics import customer, item, listing, price, product
from .invoices import invoice, invoice_item, line
from .subscriptions import subscription

__all__ = [
    "customer",
    "invoice",
    "invoice_item",
    "item",
    "line",
    "listing",
    "price",
    "product",
    "subscription",
]
