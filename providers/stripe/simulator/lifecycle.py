"""What happens to a subscription between updates: payment, renewal, expiry and its end."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from . import invoicing, pricing, render
from .account import Account
from .errors import Refusal
from .items import check_together
from .model import Edit, Invoice, Item, PaymentStatus, PendingUpdate, Subscription
from .periods import HOUR

# Documented, both for an incomplete subscription and for a pending update.
TIME_TO_PAY = 23 * HOUR


def announce(account: Account, event: str, subscription: Subscription) -> None:
    account.announce(f"customer.subscription.{event}", render.subscription(subscription, {}))


@contextmanager
def updating(account: Account, subscription: Subscription) -> Iterator[None]:
    """Tells of whatever the block changed, and sets the subscription's next timer."""
    before, items = render.subscription(subscription, {}), subscription.items
    yield
    after = render.subscription(subscription, {})
    previous = {key: value for key, value in before.items() if after[key] != value}
    if previous or items != subscription.items:  # the item that changed may not be among those embedded
        account.announce("customer.subscription.updated", after, previous_attributes=previous)
    set_timer(account, subscription)


def set_timer(account: Account, subscription: Subscription) -> None:
    times = [subscription.period_end, subscription.cancel_at]
    if subscription.pending_update:
        times.append(subscription.pending_update.expires_at)
    if subscription.status == "incomplete":
        times = [subscription.created + TIME_TO_PAY]
    time = min(time for time in times if time is not None)
    if time != subscription.wakes_at:
        subscription.wakes_at = time
        account.at(time, lambda: _wake(account, subscription, time))


def log_edits(account: Account, subscription: Subscription, edits: list[Edit], key: str | None) -> None:
    for edit in edits:
        item = edit.item
        if edit.action == "item.deleted":
            account.subscription_of_item.pop(item.id, None)
        else:
            account.subscription_of_item[item.id] = subscription
            account.prices[item.price.id] = item.price
        facts = {"subscription": subscription.id, "quantity": item.quantity, "idempotency_key": key}
        account.log(edit.action, item.id, item.metadata, **facts)


def pay(account: Account, invoice: Invoice, payment: PaymentStatus) -> None:
    _require_open(invoice)
    subscription, pending = invoice.subscription, invoice.subscription.pending_update
    invoicing.attempt(account, invoice, payment)
    if payment != "succeeded":
        return
    with updating(account, subscription):
        if pending and pending.invoice is invoice:
            _apply_pending(account, subscription, pending)
        invoicing.update_status(subscription)


def void(account: Account, invoice: Invoice) -> None:
    _require_open(invoice)
    subscription = invoice.subscription
    with updating(account, subscription):
        invoicing.void(account, invoice)
        if subscription.pending_update and subscription.pending_update.invoice is invoice:
            subscription.pending_update = None
        elif subscription.status == "incomplete":
            subscription.status, subscription.ended_at = "incomplete_expired", account.now
        else:
            invoicing.update_status(subscription)


def drop_pending(account: Account, subscription: Subscription) -> None:
    if pending := subscription.pending_update:
        subscription.pending_update = None
        invoicing.void(account, pending.invoice)


def drop_pending_if_outdated(account: Account, subscription: Subscription) -> None:
    """The simulator's own choice: a parked change is dropped once a later one has made it impossible."""
    if pending := subscription.pending_update:
        try:
            check_together(replace(subscription, items=_items_once_paid(subscription, pending)))
        except Refusal:
            drop_pending(account, subscription)


def end(account: Account, subscription: Subscription, *, invoice_now: bool) -> None:
    drop_pending(account, subscription)
    subscription.status, subscription.ended_at = "canceled", account.now
    if invoice_now and subscription.pending_lines:
        # Recorded: the final invoice stays a draft for about an hour.
        final = invoicing.draft(account, subscription, "subscription_cycle", subscription.pending_lines)
        subscription.pending_lines = ()
        invoicing.store(account, final)
        account.at(account.now + HOUR, lambda: invoicing.finalize(account, final))
    announce(account, "deleted", subscription)


def _wake(account: Account, subscription: Subscription, time: int) -> None:
    if subscription.wakes_at != time or subscription.ended_at is not None:
        return  # a later change has set another timer
    subscription.wakes_at = None
    if subscription.status == "incomplete":
        void(account, subscription.invoices[-1])
    elif subscription.pending_update and subscription.pending_update.expires_at <= time:
        void(account, subscription.pending_update.invoice)
        announce(account, "pending_update_expired", subscription)
    elif subscription.cancel_at and subscription.cancel_at <= time:
        end(account, subscription, invoice_now=True)
    else:
        with updating(account, subscription):
            lines = [*subscription.pending_lines, *pricing.renew(subscription, time)]
            subscription.pending_lines = ()
            invoice = invoicing.draft(account, subscription, "subscription_cycle", lines)
            invoicing.issue(account, invoice)
            invoicing.log_period(account, invoice)
            invoicing.update_status(subscription)


def _items_once_paid(subscription: Subscription, pending: PendingUpdate) -> tuple[Item, ...]:
    """The simulator's own choice: the parked edits are laid over whatever else has changed meanwhile."""
    draft = pending.change.draft
    by_id = {item.id: item for item in subscription.items}
    if draft.anchor != subscription.anchor:
        by_id |= {item.id: item for item in draft.items if item.id in by_id}
    for edit in pending.change.edits:
        if edit.action != "item.created" and edit.item.id not in by_id:
            raise Refusal(f"The item {edit.item.id} has been removed.")
        by_id[edit.item.id] = edit.item
        if edit.action == "item.deleted":
            del by_id[edit.item.id]
    return tuple(by_id.values())


def _apply_pending(account: Account, subscription: Subscription, pending: PendingUpdate) -> None:
    draft = pending.change.draft
    subscription.items, subscription.pending_update = _items_once_paid(subscription, pending), None
    subscription.anchor, subscription.anchor_config = draft.anchor, draft.anchor_config
    log_edits(account, subscription, pending.change.edits, pending.idempotency_key)
    if pending.metadata is not None:
        subscription.metadata = pending.metadata
    invoicing.log_period(account, pending.invoice)
    announce(account, "pending_update_applied", subscription)


def _require_open(invoice: Invoice) -> None:
    if invoice.status != "open":
        raise Refusal(f"The invoice {invoice.id} is {invoice.status}, not open.")
