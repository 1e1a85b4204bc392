"""Invoices, their lines and their payments as Stripe shows them."""

from collections import Counter
from collections.abc import Iterable

from providers.simulation import Json

from ..errors import declined
from ..expansion import Expand
from ..model import Discount, Invoice, Line, Subscription, TaxRate
from ..periods import DAY
from .basics import customer, embedded, tax_rate

LINES_EMBEDDED = 10


def invoice(source: Invoice, expand: Expand) -> Json:
    owner, lines, url = source.subscription, source.lines, f"/v1/invoices/{source.id}/lines"
    paid = source.amount_due if source.status == "paid" else 0
    discounts: Counter[Discount] = Counter()
    taxes: Counter[TaxRate] = Counter()
    for one in lines:
        discounts.update(dict(one.discount_amounts))
        taxes.update(dict(one.taxes))
    shown = {
        "id": source.id,
        "object": "invoice",
        "amount_due": source.amount_due,
        "amount_overpaid": 0,
        "amount_paid": paid,
        "amount_paid_off_stripe": 0,
        "amount_remaining": source.amount_due - paid,
        "amount_shipping": 0,
        "attempt_count": source.attempts,
        "attempted": source.attempts > 0 or source.status == "paid",
        "auto_advance": source.status in ("draft", "open"),
        "automatic_tax": {"enabled": False},
        "billing_reason": source.reason,
        "collection_method": owner.collection_method,
        "created": source.created,
        "currency": owner.currency,
        "customer": customer(owner.customer, {}) if "customer" in expand else owner.customer.id,
        "default_tax_rates": [tax_rate(rate) for rate in owner.tax_rates],
        "discounts": [discount.id for discount in owner.discounts],
        "due_date": None if owner.days_until_due is None else source.created + owner.days_until_due * DAY,
        "ending_balance": source.ending_balance,
        # The reserved top-level domain keeps the link from ever leading anywhere.
        "hosted_invoice_url": None if source.status == "draft" else f"https://simulator.invalid/{source.id}",
        "issuer": {"type": "self"},
        "lines": embedded(url, lines, LINES_EMBEDDED, lambda one, _: line(one, source), {}),
        "livemode": False,
        "metadata": {},
        "parent": {"type": "subscription_details", "subscription_details": {"subscription": owner.id}},
        "payment_settings": {},
        "period_end": source.created,
        "period_start": source.created,
        "post_payment_credit_notes_amount": 0,
        "pre_payment_credit_notes_amount": 0,
        "starting_balance": source.starting_balance,
        "status": source.status,
        "status_transitions": {"paid_at": source.paid_at},
        "subtotal": sum(one.amount for one in lines)
        - sum(amount for discount, amount in discounts.items() if discount not in owner.discounts),
        "total": source.total,
        "total_discount_amounts": _discount_amounts(discounts.items()),
        "total_excluding_tax": source.total - sum(taxes.values()),
        "total_taxes": _taxes(taxes.items()),
    }
    if "payments" in expand:  # absent unless asked for
        payments = [source] if source.payment else []
        shown["payments"] = embedded("/v1/invoice_payments", payments, 1, _payment, expand["payments"])
    return shown


def line(source: Line, parent: Invoice) -> Json:
    details = {
        "invoice_item": _invoice_item_id(source) if source.proration else None,
        "proration": source.proration,
        "subscription": parent.subscription.id,
        "subscription_item": source.item,
    }
    return _charge(source, parent.subscription) | {
        "id": source.id,
        "object": "line_item",
        "discount_amounts": _discount_amounts(source.discount_amounts),
        "invoice": parent.id,
        "parent": {"type": "subscription_item_details", "subscription_item_details": details},
        "subtotal": source.amount,
        "taxes": _taxes(source.taxes),
    }


def invoice_item(source: Line, owner: Subscription, parent: Invoice | None) -> Json:
    details = {"subscription": owner.id, "subscription_item": source.item}
    return _charge(source, owner) | {
        "id": _invoice_item_id(source),
        "object": "invoiceitem",
        "customer": owner.customer.id,
        "date": source.start,
        "invoice": parent.id if parent else None,
        "parent": {"type": "subscription_details", "subscription_details": details},
        "proration": True,
        "tax_rates": [tax_rate(rate) for rate in source.coverage.tax_rates],
    }


def _invoice_item_id(source: Line) -> str:
    return source.id.replace("il_", "ii_")


def _charge(source: Line, owner: Subscription) -> Json:
    price, quantity = source.coverage.price, source.coverage.quantity
    description = f"{quantity} x {price.product.name}"
    if source.proration:
        description = f"{'Unused' if source.credit else 'Remaining'} time on {description}"
    unit_amount = None if source.proration or price.unit_amount is None else f"{price.unit_amount:f}"
    return {
        "amount": source.amount,
        "currency": owner.currency,
        "description": description,
        "discountable": not source.proration or owner.itemizes_discounts,
        "discounts": [discount.id for discount in source.discounts],
        "livemode": False,
        "metadata": {},
        "period": {"start": source.start, "end": source.coverage.until},
        "pricing": {
            "type": "price_details",
            "price_details": {"price": price.id, "product": price.product.id},
            "unit_amount_decimal": unit_amount,
        },
        "quantity": quantity,
        "quantity_decimal": str(quantity),
    }


def _discount_amounts(amounts: Iterable[tuple[Discount, int]]) -> list[Json]:
    return [{"amount": amount, "discount": discount.id} for discount, amount in amounts]


def _taxes(amounts: Iterable[tuple[TaxRate, int]]) -> list[Json]:
    return [
        {
            "amount": amount,
            "tax_behavior": "inclusive" if rate.inclusive else "exclusive",
            "tax_rate_details": {"tax_rate": rate.id},
            "taxability_reason": "not_available",
            "type": "tax_rate_details",
        }
        for rate, amount in amounts
    ]


def _payment(source: Invoice, expand: Expand) -> Json:
    was_declined = source.payment == "requires_payment_method" and source.attempts > 0
    intent = {
        "id": source.id.replace("in_", "pi_"),
        "object": "payment_intent",
        "amount": source.amount_due,
        "currency": source.subscription.currency,
        "last_payment_error": declined().error if was_declined else None,
        "status": "canceled" if source.status == "void" else source.payment,
    }
    expanded = "payment_intent" in expand.get("payment", {})
    return {
        "id": source.id.replace("in_", "inpay_"),
        "object": "invoice_payment",
        "amount_requested": source.amount_due,
        "invoice": source.id,
        "is_default": True,
        "payment": {"type": "payment_intent", "payment_intent": intent if expanded else intent["id"]},
        "status": "canceled" if source.status == "void" else source.status,
    }
