"""What a Yorlet subscription holds beyond the neutral model, and so cannot take to another account."""

from datetime import UTC, datetime

from providers.core import rules
from providers.core.errors import IncompleteList
from providers.core.objects import Departure, Finding

from . import responses, wire
from .api import Api

_DAY = 86_400


async def departure(api: Api, subscription: str) -> Departure:
    source = await api.subscription(subscription)
    items = responses.item_list(await api.items(subscription), api.now())
    if items.has_more:
        raise IncompleteList(
            "Yorlet gives only part of the subscription's items, so it cannot be moved whole."
        )
    customer = await api.get("customers", source.customer, wire.Customer)
    invoices = await api.every("invoices", wire.Page[wire.Invoice], past_due="true")
    state, now = responses.subscription(source), api.now()
    overdue = any(
        invoice.subscription == subscription and invoice.status == "open" and (invoice.due_date or 0) < now
        for invoice in invoices.data
    )
    # Whether a period's end is its last second or the next one's first is unknown.
    paid_until = responses.seconds(source.next_period_start or source.current_period_end)
    early = source.days_before_collection or 0
    blockers = (
        (overdue, "arrears", "An invoice is overdue. Collect or void it first."),
        (source.coupon, "discount", "The subscription has a coupon."),
        (source.end, "scheduled_end", "The subscription has an end date."),
        (source.phases and len(source.phases) > 1, "schedule", "The subscription has phases."),
        (
            early and paid_until and paid_until - now < (early + 1) * _DAY,
            "period_ends_soon",
            f"Yorlet raises its next invoice {early} day(s) early. Move it after the renewal.",
        ),
        (
            any(item.unit and not item.transfer_behavior for item in items.data),
            "transfer",
            "An item has a unit and no transfer_behavior, so its money may go to owners. Set one.",
        ),
    )
    warnings = (
        (invoices.has_more, "arrears_unchecked", "Yorlet gives only part of its overdue invoices."),
        (source.custom_fields, "custom_fields", "Custom fields on invoices do not move."),
        (source.description, "description", "The subscription's description does not move."),
        (source.application, "tenancy", "The link to its tenancy does not move."),
        (early, "early_invoice", "Yorlet invoices it early. Check that it raises none for the next period."),
    )
    return Departure(
        subscription=state,
        items=items.data,
        customer=responses.customer(customer),
        now=now,
        paid_until=paid_until if state.current_period else None,
        billing_day=_billing_day(source, paid_until) if paid_until else None,
        blockers=[Finding(code, detail) for present, code, detail in blockers if present],
        warnings=[Finding(code, detail) for present, code, detail in warnings if present],
    )


def _billing_day(source: wire.Subscription, paid_until: int) -> int | None:
    """Which of the two anchors wins is unknown, so there is no day unless they agree."""
    day = source.billing_anchor_config.day_of_month if source.billing_anchor_config else None
    if source.billing_anchor:
        if day and not rules.billing_day(day, int(source.billing_anchor)):
            return None
        day = day or datetime.fromtimestamp(source.billing_anchor, UTC).day
    return rules.billing_day(day or datetime.fromtimestamp(source.start or paid_until, UTC).day, paid_until)
