"""A subscription as Stripe shows it."""

import msgspec

from providers.simulation import Json

from ..expansion import Expand
from ..model import Subscription
from .basics import customer, discounts, embedded, item, tax_rate
from .invoices import invoice

# The simulator's own choice, low enough that a client which ignores `has_more` is caught.
ITEMS_EMBEDDED = 20


def subscription(source: Subscription, expand: Expand) -> Json:
    pending, url = source.pending_update, f"/v1/subscription_items?subscription={source.id}"
    latest: Json | str | None = None
    if source.invoices:
        last = source.invoices[-1]
        latest = invoice(last, expand["latest_invoice"]) if "latest_invoice" in expand else last.id
    flexible = {"proration_discounts": "itemized" if source.itemizes_discounts else "included"}
    return {
        "id": source.id,
        "object": "subscription",
        "automatic_tax": {"enabled": False},
        "billing_cycle_anchor": source.anchor,
        "billing_cycle_anchor_config": msgspec.to_builtins(source.anchor_config),
        "billing_mode": {"type": "classic"} if source.classic else {"type": "flexible", "flexible": flexible},
        "billing_schedules": [],
        "cancel_at": source.cancel_at,
        "cancel_at_period_end": source.cancel_at_period_end,
        "canceled_at": source.canceled_at,
        "cancellation_details": {
            "comment": source.comment,
            "feedback": source.feedback,
            "reason": "cancellation_requested" if source.canceled_at else None,
        },
        "collection_method": source.collection_method,
        "created": source.created,
        "currency": source.currency,
        "customer": customer(source.customer, {}) if "customer" in expand else source.customer.id,
        "days_until_due": source.days_until_due,
        "default_payment_method": source.payment_method,
        "default_tax_rates": [tax_rate(rate) for rate in source.tax_rates],
        "discounts": discounts(source.discounts, expand),
        "ended_at": source.ended_at,
        "invoice_settings": {"issuer": {"type": "self"}},
        "items": embedded(url, source.items, ITEMS_EMBEDDED, item, expand.get("items", {})),
        "latest_invoice": latest,
        "livemode": False,
        "metadata": source.metadata,
        "pause_collection": None,
        "pending_update": pending
        and {
            "expires_at": pending.expires_at,
            "metadata": pending.metadata,
            "subscription_items": [item(one, {}) for one in pending.change.draft.items],
        },
        "schedule": None,
        "start_date": source.start_date,
        "status": source.status,
        "transfer_data": msgspec.to_builtins(source.transfer_data),
        "trial_end": source.trial_end,
        "trial_start": source.start_date if source.trial_end else None,
    }
