"""Starts a subscription."""

from . import catalog, invoicing, items, lifecycle, metadata, params, pricing
from .account import Account
from .errors import Refusal, find, missing_parameter, no_such, unpaid
from .model import Line, Subscription
from .periods import configured_anchor

MOST_BACKDATED_LINES = 250


def create(
    account: Account, given: params.CreateSubscription, id: str | None = None, item_id: str | None = None
) -> Subscription:
    subscription = _draft(account, given, id or account.new_id("sub"))
    if item_id:
        subscription.items[0].id = item_id
    lines = _first_lines(subscription, given, account.now)
    invoice = invoicing.draft(account, subscription, "subscription_create", lines)
    payment = invoicing.outcome(invoice, subscription.payment_method, given.payment_behavior)
    if payment and not subscription.payment_method and given.payment_behavior != "default_incomplete":
        # Unverified: known from general use of Stripe, not from a recording.
        message = "This customer has no attached payment source or default payment method."
        raise Refusal(message, code="resource_missing")
    if payment not in (None, "succeeded"):
        if given.payment_behavior == "error_if_incomplete":
            raise unpaid(payment)
        subscription.status = "incomplete"

    account.subscriptions[subscription.id] = subscription
    subscription.customer.subscriptions.append(subscription)
    for item in subscription.items:
        account.subscription_of_item[item.id] = subscription
        account.prices[item.price.id] = item.price
    account.log("subscription.created", subscription.id, subscription.metadata, subscription=subscription.id)
    if lines:
        invoicing.issue(account, invoice, given.payment_behavior)
        if subscription.status != "trialing":
            invoicing.log_period(account, invoice)
    lifecycle.announce(account, "created", subscription)
    lifecycle.set_timer(account, subscription)
    return subscription


def _check(given: params.CreateSubscription, now: int) -> None:
    if given.payment_behavior == "pending_if_incomplete":
        raise Refusal("pending_if_incomplete is only for updates.", param="payment_behavior")
    if (given.collection_method == "send_invoice") != (given.days_until_due is not None):
        raise Refusal("days_until_due goes with send_invoice, and only with it.", param="days_until_due")
    if given.trial_end is not None and given.trial_end <= now:
        raise Refusal("trial_end must be in the future.", param="trial_end")
    if given.backdate_start_date is not None and given.backdate_start_date > now:
        raise Refusal("backdate_start_date must be in the past.", param="backdate_start_date")
    if given.transfer_data and given.transfer_data.destination not in catalog.CONNECTED_ACCOUNTS:
        raise no_such("destination", given.transfer_data.destination, "transfer_data[destination]", 400)


def _draft(account: Account, given: params.CreateSubscription, id: str) -> Subscription:
    customer = find(account.customers, "customer", given.customer, "customer")
    _check(given, account.now)
    first = items.named_price(account, given.items[0], "items[0][{}]")
    if first is None:
        raise missing_parameter("items[0][price]")
    start, currency = given.backdate_start_date or account.now, given.currency or first.currency
    anchor, config = given.trial_end or start, given.billing_cycle_anchor_config
    if config:
        anchor = configured_anchor(config, first.cycle, given.trial_end or account.now)
    mode = given.billing_mode or params.BillingMode("flexible")
    subscription = Subscription(
        id=id,
        created=account.now,
        customer=customer,
        currency=currency,
        start_date=start,
        anchor=anchor,
        anchor_config=config,
        status="trialing" if given.trial_end else "active",
        trial_end=given.trial_end,
        metadata=metadata.merge({}, given.metadata),
        classic=mode.type == "classic",
        itemizes_discounts=mode.flexible == params.Flexible("itemized"),
        collection_method=given.collection_method,
        days_until_due=given.days_until_due,
        payment_method=catalog.card(given.default_payment_method, "default_payment_method"),
        transfer_data=given.transfer_data,
        tax_rates=catalog.tax_rates(given.default_tax_rates, "default_tax_rates"),
        discounts=catalog.discounts(account, given.discounts or [], (), currency, "discounts"),
    )
    subscription.items = tuple(
        items.edited(account, subscription, None, fields, f"items[{index}][{{}}]")
        for index, fields in enumerate(given.items)
    )
    items.check_together(subscription)
    return subscription


def _first_lines(subscription: Subscription, given: params.CreateSubscription, now: int) -> list[Line]:
    """Every period from the start until now; without prorations, only a whole one that begins now."""
    if subscription.status == "trialing":
        trials = [(item.id, pricing.coverage(subscription, item)) for item in subscription.items]
        return [Line(id, covered, subscription.start_date, 0, False, ()) for id, covered in trials]
    lines: list[Line] = []
    for item in subscription.items:
        item.period_end = subscription.start_date
        while item.period_end <= now:
            line = pricing.begin_period(subscription, item, item.period_end)
            whole = line.start == now and item.period_end - now == line.coverage.period_length
            if whole or given.proration_behavior != "none":
                lines.append(line)
            else:
                item.billed = None
            if len(lines) > MOST_BACKDATED_LINES:
                raise Refusal("That start is too many periods ago.", param="backdate_start_date")
    return lines
