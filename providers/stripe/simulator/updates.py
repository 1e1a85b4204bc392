"""Updates, previews and cancels a subscription. The item calls are updates with one entry."""

from dataclasses import fields, replace

from . import catalog, changes, invoicing, lifecycle, params, pricing
from .account import Account
from .errors import Refusal, no_such, unpaid
from .model import Change, Invoice, PendingUpdate, Subscription

TERMS = {"proration_behavior", "proration_date", "payment_behavior", "expand"}
# Documented, except `deleted`: the guide omits it, while the description allows the pair.
PARKABLE = TERMS | {"items", "metadata", "id", "price", "quantity", "deleted"}
PREVIEWS_KEPT = 1000


def update(
    account: Account,
    subscription: Subscription,
    given: params.UpdateSubscription,
    param: str = changes.IN_ITEMS,
) -> Change:
    behavior = given.payment_behavior
    may_be_parked = behavior == "pending_if_incomplete"
    _check_status(subscription, given.given() - TERMS)
    if may_be_parked:
        _check_parkable(subscription, given, param)
    change = changes.plan(account, subscription, given, param, may_be_parked=may_be_parked)
    draft = change.draft
    _note_reasons(draft, given.cancellation_details)
    if given.default_payment_method is not None:
        draft.payment_method = catalog.card(given.default_payment_method, "default_payment_method")
    invoice = invoicing.draft(account, subscription, "subscription_update", change.due_now)
    payment = invoicing.outcome(invoice, draft.payment_method, behavior) if change.due_now else None
    fails = payment not in (None, "succeeded")
    if fails and behavior == "error_if_incomplete":
        raise unpaid(payment)

    with lifecycle.updating(account, subscription):
        parked = fails and may_be_parked
        if not parked:
            _apply(account, subscription, change, given)
        if may_be_parked:
            lifecycle.drop_pending(account, subscription)
        lifecycle.drop_pending_if_outdated(account, subscription)
        if change.due_now:
            invoicing.issue(account, invoice, behavior)
        if parked:
            expiry = min(account.now + lifecycle.TIME_TO_PAY, subscription.period_end)
            metadata = None if given.metadata is None else draft.metadata
            subscription.pending_update = PendingUpdate(
                change, invoice, expiry, metadata, account.idempotency_key
            )
        elif change.due_now:
            invoicing.log_period(account, invoice)
            invoicing.update_status(subscription)
    return change


def preview(account: Account, subscription: Subscription, details: params.SubscriptionDetails) -> Invoice:
    nothing = Refusal("There is no upcoming invoice.", status=404, code="invoice_upcoming_none")
    if subscription.ended_at is not None:
        raise nothing
    if details.proration_behavior == "none" and details.proration_date is not None:
        message = "proration_date cannot be set when proration_behavior is none."
        raise Refusal(message, param="subscription_details[proration_date]")
    change = changes.plan(account, subscription, details, changes.IN_PREVIEW)
    draft, lines, time = change.draft, change.due_now, account.now
    if not lines:
        time = min(draft.period_end, draft.cancel_at or draft.period_end)
        lines = [*draft.pending_lines, *(pricing.renew(draft, time) if time != draft.cancel_at else ())]
    if not lines:
        raise nothing
    invoice = pricing.draft_invoice(account.new_id("upcoming_in"), time, draft, "upcoming", lines)
    account.previews[invoice.id] = invoice
    if len(account.previews) > PREVIEWS_KEPT:
        del account.previews[next(iter(account.previews))]
    return invoice


def cancel(account: Account, subscription: Subscription, given: params.CancelSubscription) -> None:
    if subscription.ended_at is not None:
        raise no_such("subscription", subscription.id)  # recorded, though it can still be fetched
    if given.prorate:
        for item in subscription.items:
            credits = pricing.prorate(subscription, item, item.billed, account.now, credit=True)
            subscription.pending_lines += tuple(replace(line, id=account.new_id("il")) for line in credits)
    elif not given.invoice_now:
        subscription.pending_lines = ()
    _note_reasons(subscription, given.cancellation_details)
    subscription.canceled_at, subscription.cancel_at, subscription.cancel_at_period_end = (
        account.now,
        None,
        False,
    )
    account.log("subscription.canceled", subscription.id, subscription.metadata, subscription=subscription.id)
    lifecycle.end(account, subscription, invoice_now=given.invoice_now)


def _apply(
    account: Account, subscription: Subscription, change: Change, given: params.UpdateSubscription
) -> None:
    for field in fields(subscription):
        setattr(subscription, field.name, getattr(change.draft, field.name))
    lifecycle.log_edits(account, subscription, change.edits, account.idempotency_key)
    if given.given() - TERMS != {"items"}:
        account.log(
            "subscription.updated", subscription.id, subscription.metadata, subscription=subscription.id
        )


def _note_reasons(subscription: Subscription, details: params.CancellationDetails | None) -> None:
    if details and details.comment is not None:
        subscription.comment = details.comment or None
    if details and details.feedback is not None:
        subscription.feedback = details.feedback or None


def _check_status(subscription: Subscription, names: set[str]) -> None:
    if subscription.ended_at is not None and names - {"metadata", "cancellation_details"}:
        message = "Only metadata and cancellation_details can change on a canceled subscription."
        raise Refusal(message, code="invalid_canceled_subscription_fields")
    if subscription.status == "incomplete" and names - {"metadata", "default_payment_method"}:
        raise Refusal("Only metadata and the payment method can change on an incomplete subscription.")


def _check_parkable(subscription: Subscription, given: params.UpdateSubscription, param: str) -> None:
    if subscription.collection_method != "charge_automatically":
        raise Refusal("pending_if_incomplete needs automatic collection.", param="payment_behavior")
    refused = sorted(given.given() - PARKABLE)
    for index, change in enumerate(given.items or ()):
        refused += [param.format(index=index).format(name) for name in sorted(change.given() - PARKABLE)]
    if refused:
        raise Refusal(f"A pending update cannot carry {refused[0]}.", param=refused[0])
