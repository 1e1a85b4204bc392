"""Stripe's objects in neutral form."""

import math
from fractions import Fraction

from providers.core import metadata
from providers.core.metadata import PREFIX
from providers.core.money import decimal_string, whole
from providers.core.objects import (
    Customer,
    Invoice,
    Item,
    ItemList,
    Payment,
    PaymentStatus,
    Period,
    Price,
    Subscription,
    SubscriptionStatus,
)
from providers.core.values import INTERVALS, CancellationDetails, Discount, Recurring, Thresholds, Trial

from . import wire
from .currencies import from_stripe, scale
from .wire import id_of

PROVIDER = "stripe"
# When billing begins, on a subscription that was made with a future start.
START = PREFIX + "start_date"

_STATUSES: dict[str, SubscriptionStatus] = {
    "trialing": "trialing",
    "active": "active",
    "incomplete": "incomplete",
    "past_due": "past_due",
    "unpaid": "past_due",
    "paused": "paused",
    "canceled": "canceled",
    "incomplete_expired": "canceled",
}


def price(source: wire.Price, alias: str | None = None) -> Price:
    decimal = source.unit_amount_decimal
    amount: int | None = source.unit_amount
    if amount is not None and scale(source.currency) == 1:
        decimal = str(amount)
    elif amount is not None or decimal is not None:
        exact = Fraction(decimal or amount or 0) / scale(source.currency)
        amount, decimal = whole(exact), decimal_string(exact)
    recurring = source.recurring or wire.Recurring(interval=None)
    known = recurring.interval in INTERVALS
    return Price(
        id=source.id,
        alias=alias,
        product=id_of(source.product),
        currency=source.currency,
        unit_amount=amount,
        unit_amount_decimal=decimal,
        recurring=Recurring(recurring.interval, recurring.interval_count) if known else None,
        usage_type=recurring.usage_type,
        billing_scheme=source.billing_scheme,
        tax_behavior=None if source.tax_behavior == "unspecified" else source.tax_behavior,
    )


def amount(each: Price, quantity: int | None, packs: wire.TransformQuantity | None) -> int | None:
    """One period's charge, where that is a known and whole number."""
    if quantity is None or each.usage_type != "licensed" or each.billing_scheme != "per_unit":
        return None
    if packs:
        quantity = (math.ceil if packs.round == "up" else math.floor)(Fraction(quantity, packs.divide_by))
    if each.unit_amount is not None:
        return each.unit_amount * quantity
    return None if each.exact is None else whole(each.exact * quantity)


def item(source: wire.Item) -> Item:
    notes = source.metadata
    each = price(source.price, notes.get(metadata.ALIAS))
    quantity = None if source.price.metered else source.quantity
    thresholds, trial = source.billing_thresholds, source.current_trial
    return Item(
        id=source.id,
        subscription=source.subscription,
        provider=PROVIDER,
        provider_id=source.id,
        type=notes.get(PREFIX + "type", "charge"),
        description=notes.get(PREFIX + "description"),
        unit=notes.get(PREFIX + "unit"),
        price=each,
        quantity=quantity,
        amount=amount(each, quantity, source.price.transform_quantity),
        transfer_behavior=notes.get(PREFIX + "transfer_behavior"),
        transfer_destination=notes.get(PREFIX + "transfer_destination"),
        tax_rates=[id_of(rate) or "" for rate in source.tax_rates or ()],
        discounts=[_discount(discount) for discount in source.discounts or ()],
        billing_thresholds=Thresholds(thresholds.usage_gte) if thresholds and thresholds.usage_gte else None,
        current_trial=Trial(trial.trial_offer, trial.end_date or trial.trial_end) if trial else None,
        current_period=_period(source),
        metadata=metadata.visible(notes),
        created=source.created,
    )


def _discount(source: str | wire.Discount) -> Discount:
    if isinstance(source, str):
        return Discount(discount=source)
    coupon = source.source.coupon if source.source else source.coupon
    return Discount(id_of(coupon), source.id, id_of(source.promotion_code))


def _period(source: wire.Item | wire.Subscription) -> Period | None:
    start, end = source.current_period_start, source.current_period_end
    return None if start is None or end is None else Period(start, end)


def current_period(source: wire.Subscription) -> Period | None:
    """Periods sit on the items since 2025-03-31. Where they differ, this is the span they all share."""
    periods = [period for each in source.items.data if (period := _period(each))]
    if not periods:
        return _period(source)
    return Period(max(period.start for period in periods), min(period.end for period in periods))


def intervals(source: wire.Subscription) -> set[Recurring | None]:
    return {price(each.price).recurring for each in source.items.data}


def subscription(source: wire.Subscription) -> Subscription:
    period, status = current_period(source), _STATUSES.get(source.status, "unknown")
    start, cancel_at = source.start_date, source.cancel_at
    if source.cancel_at_period_end and period and not cancel_at:
        cancel_at = period.end
    if (planned := source.metadata.get(START, "")).isdecimal() and period:
        waiting = period.start < int(planned)
        start = period.end if waiting else int(planned)
        if waiting and status in ("active", "trialing"):
            status, period = "scheduled", None
    shared = intervals(source)
    details = source.cancellation_details
    return Subscription(
        id=source.id,
        provider=PROVIDER,
        provider_id=source.id,
        customer=id_of(source.customer) or "",
        status=status,
        provider_status=source.status,
        currency=source.currency or next((each.price.currency for each in source.items.data), None),
        recurring=shared.pop() if len(shared) == 1 else None,
        collection_method=source.collection_method,
        days_until_due=source.days_until_due,
        start_date=start,
        current_period=period,
        cancel_at=cancel_at,
        ended_at=source.ended_at,
        cancellation_details=(
            CancellationDetails(details.comment, details.feedback)
            if details and (details.comment or details.feedback)
            else None
        ),
        metadata=metadata.visible(source.metadata),
        created=source.created,
    )


def customer(source: wire.Customer) -> Customer:
    return Customer(
        id=source.id,
        provider=PROVIDER,
        provider_id=source.id,
        email=source.email,
        name=source.name,
        metadata=metadata.visible(source.metadata),
        created=source.created,
    )


def invoice(source: wire.Invoice) -> Invoice:
    details = source.parent.subscription_details if source.parent else None
    return Invoice(
        subscription=id_of(details.subscription if details else source.subscription),
        attempts=source.attempt_count,
        payment=Payment(
            status=_payment_status(source),
            invoice=source.id,
            amount_due=from_stripe(source.amount_due, source.currency),
            currency=source.currency,
            url=source.hosted_invoice_url,
        ),
    )


def _payment_status(source: wire.Invoice) -> PaymentStatus:
    match source.status:
        case "paid":
            return "paid"
        case "void" | "uncollectible":
            return "failed"
        case "draft":
            return "open"
        case "open":
            return _open_payment_status(source)
    return "unknown"


def _open_payment_status(source: wire.Invoice) -> PaymentStatus:
    """Only the payment intent tells a decline from a 3-D Secure challenge or a debit under way."""
    for entry in source.payments.data if source.payments else ():
        intent = entry.payment.payment_intent if entry.payment else None
        if isinstance(intent, wire.PaymentIntent) and intent.status != "canceled":
            if intent.status == "requires_action":
                return "requires_action"
            tried = intent.last_payment_error or source.attempt_count
            return "failed" if intent.status == "requires_payment_method" and tried else "open"
    return "failed" if source.attempt_count else "open"


def item_list(source: wire.Subscription) -> ItemList:
    return ItemList([item(each) for each in source.items.data], source.items.has_more)
