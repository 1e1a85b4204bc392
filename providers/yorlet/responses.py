"""Yorlet's objects in neutral form."""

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
from providers.core.values import INTERVALS, CancellationDetails, Recurring

from . import quantities, wire

PROVIDER = "yorlet"
# The catalogue price that an item's amount was copied from.
PRICE = PREFIX + "price"
COMMENT, FEEDBACK = PREFIX + "cancellation_comment", PREFIX + "cancellation_feedback"

_STATUSES: dict[str, SubscriptionStatus] = {
    "scheduled": "scheduled",
    "active": "active",
    "complete": "complete",
    "canceled": "canceled",
}
_PAYMENTS: dict[str, PaymentStatus] = {
    "draft": "open",
    "open": "open",
    "paid": "paid",
    "uncollectible": "failed",
}


def seconds(time: float | None) -> int | None:
    return None if time is None else int(time)


def recurring(source: wire.Recurring | wire.Subscription | None) -> Recurring | None:
    """None for a `custom` interval too, which has no neutral form."""
    if source is None or source.interval not in INTERVALS:
        return None
    return Recurring(source.interval, source.interval_count or 1)


def item(source: wire.Item, now: int) -> Item:
    pricing = quantities.read(source, now)
    return Item(
        id=source.id,
        subscription=source.subscription,
        provider=PROVIDER,
        provider_id=source.id,
        connected_account=source.account,
        type=source.type,
        description=source.description or None,
        unit=source.unit,
        price=Price(
            id=source.price or source.note(PRICE) or None,
            alias=source.note(metadata.ALIAS) or None,
            currency=source.price_data.currency,
            unit_amount=whole(pricing.unit_amount),
            unit_amount_decimal=decimal_string(pricing.unit_amount),
            recurring=recurring(source.price_data.recurring),
        ),
        quantity=pricing.quantity,
        amount=source.price_data.amount,
        transfer_behavior=source.transfer_behavior,
        transfer_destination=source.transfer_destination,
        tax_rates=[source.tax_rate] if source.tax_rate else [],
        tax_percent=source.price_data.tax_percent or None,
        schedule=pricing.schedule,
        metadata=metadata.visible(source.metadata),
        created=seconds(source.created),
        deleted=source.deleted,
    )


def price(source: wire.Price) -> Price:
    return Price(
        id=source.id,
        product=source.product,
        currency=source.currency,
        unit_amount=source.amount,
        unit_amount_decimal=str(source.amount),
        recurring=recurring(source.recurring),
    )


def subscription(source: wire.Subscription) -> Subscription:
    status = _STATUSES.get(source.status, "unknown")
    start, end = seconds(source.current_period_start), seconds(source.current_period_end)
    ended_at = {"canceled": source.canceled_at or source.cancel_at, "complete": source.end}.get(status)
    comment, feedback = source.note(COMMENT) or None, source.note(FEEDBACK) or None
    # The details are written just before a cancellation, which could still be refused.
    detailed = (comment or feedback) and (source.cancel_at or status == "canceled")
    return Subscription(
        id=source.id,
        provider=PROVIDER,
        provider_id=source.id,
        customer=source.customer,
        status="paused" if status == "active" and source.pause_collection else status,
        provider_status=source.status,
        currency=source.currency,
        recurring=recurring(source),
        collection_method=source.collection_method,
        days_until_due=source.days_until_due,
        start_date=seconds(source.start),
        current_period=Period(start, end) if start and end and status != "scheduled" else None,
        cancel_at=seconds(source.cancel_at),
        ended_at=seconds(ended_at),
        cancellation_details=CancellationDetails(comment, feedback) if detailed else None,
        metadata=metadata.visible(source.metadata),
        created=seconds(source.created),
    )


def customer(source: wire.Customer) -> Customer:
    return Customer(
        id=source.id,
        provider=PROVIDER,
        provider_id=source.id,
        email=source.email,
        name=source.name,
        metadata=metadata.visible(source.metadata),
        created=seconds(source.created),
    )


def invoice(source: wire.Invoice) -> Invoice:
    payment = Payment(
        status=_PAYMENTS.get(source.status, "unknown"),
        invoice=source.id,
        amount_due=source.amount_due,
        currency=source.currency,
        url=source.hosted_invoice_url,
    )
    return Invoice(
        subscription=source.subscription, payment=payment, attempts=int(payment.status == "failed")
    )


def item_list(page: wire.Page[wire.Item], now: int) -> ItemList:
    oldest_first = sorted(page.data, key=lambda source: source.created or 0)
    return ItemList([item(source, now) for source in oldest_first], page.has_more)
