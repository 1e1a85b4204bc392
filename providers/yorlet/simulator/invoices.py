"""The invoice of each period. No proration formula is documented, so item changes raise none."""

from fractions import Fraction

from providers.simulation import Json
from providers.yorlet.simulator import catalog
from providers.yorlet.simulator.periods import DAY, whole_period_seconds
from providers.yorlet.simulator.state import YorletState

DEFAULT_DAYS_UNTIL_DUE = 30  # Our choice.
STATUS_WHILE_PAUSED = {"draft": "draft", "mark_uncollectible": "uncollectible", "void": "void"}  # Documented.


def bill_current_period(state: YorletState, subscription: Json) -> None:
    """Our choice: it is final at once, a short first period costs its share, and tax is added on top."""
    start, end = subscription["current_period_start"], subscription["current_period_end"]
    share = Fraction(end - start, whole_period_seconds(subscription, end))
    percent_off = catalog.COUPON_PERCENTS.get(subscription["coupon"], 0)
    subtotal = discount = tax = 0
    for item in state.items_by_subscription[subscription["id"]].values():
        amount = round(item["price_data"]["amount"] * share)
        amount_off = round(Fraction(amount * percent_off, 100))
        tax_percent = catalog.TAX_PERCENTS.get(item["tax_rate"], item["price_data"]["tax_percent"] or 0)
        subtotal += amount
        discount += amount_off
        tax += round((amount - amount_off) * Fraction(str(tax_percent)) / 100)

    pause = subscription["pause_collection"]
    sent = subscription["collection_method"] == "send_invoice"
    days_until_due = subscription["days_until_due"]
    due_date = start + DAY * (DEFAULT_DAYS_UNTIL_DUE if days_until_due is None else days_until_due)
    id = state.new_id("in")
    invoice = state.invoices[id] = {
        "id": id,
        "object": "invoice",
        "created": start,
        "billing_reason": "subscription",
        "customer": subscription["customer"],
        "subscription": subscription["id"],
        "currency": subscription["currency"],
        "collection_method": subscription["collection_method"],
        "period": {"start": start, "end": end},
        "due_date": due_date if sent else None,
        "discount_amount": discount,
        "amount_due": subtotal - discount + tax,
        "status": STATUS_WHILE_PAUSED[pause["behavior"]] if pause else "open",
        "paid": False,
        "paid_at": None,
        "hosted_invoice_url": None,
        "metadata": {},
    }
    state.announce(invoice, "created")
    if not sent and not pause:
        pay(state, invoice, start)
    state.record(
        "period.billed",
        id=id,
        subscription=subscription["id"],
        start=start,
        end=end,
        amount=subtotal,
        amount_due=invoice["amount_due"],
    )


def pay(state: YorletState, invoice: Json, time: int) -> None:
    state.update(invoice, {"status": "paid", "paid": True, "paid_at": time}, "paid")


def mark_uncollectible(state: YorletState, invoice: Json) -> None:
    state.update(invoice, {"status": "uncollectible"}, "marked_uncollectible")


def is_past_due(invoice: Json, now: int) -> bool:
    """Documented: "past due" is a label, never a status."""
    return invoice["status"] == "open" and invoice["due_date"] is not None and invoice["due_date"] < now
