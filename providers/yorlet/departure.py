"""What a Yorlet subscription holds beyond the neutral model, and so cannot take to another account."""

from datetime import UTC, datetime

from providers.core import rules
from providers.core.errors import IncompleteList
from providers.core.objects import Departure, Finding

from . import responses, wire
from .api import Api
from .outcomes import list_items


async def departure(api: Api, subscription: str) -> Departure:
    source = await api.subscription(subscription)
    items = await list_items(api, subscription)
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
    blockers = (
        (overdue, "arrears", "An invoice is overdue. Collect or void it first."),
        (source.coupon, "discount", "The subscription has a coupon."),
        (source.end, "scheduled_end", "The subscription has an end date."),
        (source.phases and len(source.phases) > 1, "schedule", "The subscription has phases."),
    )
    warnings = (
        (invoices.has_more, "arrears_unchecked", "Yorlet gives only part of its overdue invoices."),
        (source.custom_fields, "custom_fields", "Custom fields on invoices do not move."),
    )
    # Whether a period's end is its last second or the next one's first is unknown.
    paid_until = responses.seconds(source.next_period_start or source.current_period_end)
    return Departure(
        subscription=state,
        items=items.data,
        customer=responses.customer(customer),
        now=now,
        paid_until=paid_until if state.current_period else None,
        billing_day=rules.billing_day(_anchor_day(source, paid_until), paid_until) if paid_until else None,
        blockers=[Finding(code, detail) for present, code, detail in blockers if present],
        warnings=[Finding(code, detail) for present, code, detail in warnings if present],
    )


def _anchor_day(source: wire.Subscription, paid_until: int) -> int:
    if source.billing_anchor_config and source.billing_anchor_config.day_of_month:
        return source.billing_anchor_config.day_of_month
    # `billing_anchor` is documented only as an integer: it may be a day or a time.
    anchor = source.billing_anchor or source.start or paid_until
    return int(anchor) if anchor <= 31 else datetime.fromtimestamp(anchor, UTC).day
