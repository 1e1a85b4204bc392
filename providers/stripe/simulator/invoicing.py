"""Issues invoices and collects them; a subscription's status follows its latest one."""

from collections.abc import Iterable

from . import pricing, render
from .account import Account
from .catalog import CARDS
from .model import Invoice, Line, PaymentStatus, Subscription

FAILURE_EVENTS = {
    "requires_payment_method": ["invoice.payment_failed"],
    "requires_action": ["invoice.payment_failed", "invoice.payment_action_required"],
}


def draft(account: Account, subscription: Subscription, reason: str, lines: Iterable[Line]) -> Invoice:
    return pricing.draft_invoice(account.new_id("in"), account.now, subscription, reason, lines)


def outcome(invoice: Invoice, card: str | None, behavior: str | None = None) -> PaymentStatus | None:
    """How a charge would go, if one is tried. Known beforehand, so that a refusal changes nothing."""
    if not invoice.amount_due or invoice.subscription.collection_method == "send_invoice":
        return None
    if card is None:
        return "requires_payment_method"
    return "requires_confirmation" if behavior == "default_incomplete" else CARDS[card]


def store(account: Account, invoice: Invoice) -> None:
    account.invoices[invoice.id] = invoice
    invoice.subscription.invoices.append(invoice)


def finalize(account: Account, invoice: Invoice, behavior: str | None = None) -> None:
    subscription = invoice.subscription
    pricing.apply_balance(invoice)
    subscription.customer.balance = invoice.ending_balance
    invoice.status = "open"
    payment = outcome(invoice, subscription.payment_method, behavior)
    if not invoice.amount_due:
        _mark_paid(account, invoice)
    elif payment and behavior != "default_incomplete":
        attempt(account, invoice, payment)
    else:
        invoice.payment = payment


def issue(account: Account, invoice: Invoice, behavior: str | None = None) -> None:
    """The simulator's own choice: an invoice is finalized at once, where Stripe may wait an hour."""
    store(account, invoice)
    finalize(account, invoice, behavior)


def attempt(account: Account, invoice: Invoice, payment: PaymentStatus) -> None:
    invoice.payment = payment
    invoice.attempts += 1
    if payment == "succeeded":
        _mark_paid(account, invoice)
    for event in FAILURE_EVENTS.get(payment, ()):
        account.announce(event, render.invoice(invoice, {}))


def void(account: Account, invoice: Invoice) -> None:
    invoice.status = "void"
    invoice.subscription.customer.balance += invoice.starting_balance - invoice.ending_balance
    account.announce("invoice.voided", render.invoice(invoice, {}))


def update_status(subscription: Subscription) -> None:
    parked = subscription.pending_update.invoice if subscription.pending_update else None
    standing = (one for one in reversed(subscription.invoices) if one.status != "void" and one is not parked)
    latest = next(standing, None)
    if subscription.ended_at is None:
        subscription.status = (
            "past_due" if latest and latest.status == "open" and latest.payment else "active"
        )


def log_period(account: Account, invoice: Invoice) -> None:
    if lines := [line for line in invoice.lines if not line.proration]:
        account.record(
            "period.billed",
            id=invoice.id,
            subscription=invoice.subscription.id,
            start=min(line.start for line in lines),
            end=max(line.coverage.until for line in lines),
            amount=sum(line.amount for line in lines),
        )


def _mark_paid(account: Account, invoice: Invoice) -> None:
    invoice.status, invoice.paid_at = "paid", account.now
    account.announce("invoice.paid", render.invoice(invoice, {}))
