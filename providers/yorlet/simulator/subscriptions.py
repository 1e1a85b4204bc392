"""Subscriptions, and what the passing of time does to them."""

from providers.simulation import Json
from providers.yorlet.simulator import catalog, invoices, items
from providers.yorlet.simulator.bodies import NewSubscription, SubscriptionChange
from providers.yorlet.simulator.errors import Refusal, find
from providers.yorlet.simulator.periods import DAY, period_end
from providers.yorlet.simulator.state import YorletState


def create(
    state: YorletState, body: NewSubscription, id: str | None = None, first_item_id: str | None = None
) -> Json:
    _check(state, body)
    now = state.now
    start = now if body.start_date is None else body.start_date
    currencies = (item.price_data.currency for item in body.items if item.price_data)
    subscription: Json = {
        "id": id or state.new_id("sub"),
        "object": "subscription",
        "created": now,
        "status": "scheduled",
        **body.given("customer", "description", "interval", "interval_count", "billing_anchor_config"),
        **body.given("coupon", "collection_method", "default_payment_method", "days_until_due"),
        "currency": body.currency or next(filter(None, currencies), "gbp"),  # Our choice of default.
        "start": start,
        **dict.fromkeys(("end", "current_period_start", "current_period_end", "cancel_at", "canceled_at")),
        **dict.fromkeys(("application", "billing_anchor", "days_before_collection", "pause_collection")),
        "phases": [],
        "custom_fields": [],
        "metadata": state.updated_metadata({}, body.metadata),
    }
    subscription |= {"next_period_start": start, "next_period_end": period_end(subscription, start)}
    drafts = [(items.draft(state, subscription, item), item) for item in body.items]
    if first_item_id:
        drafts[0][0]["id"] = first_item_id

    if start <= now:
        subscription |= _next_period(subscription)
    state.subscriptions[subscription["id"]] = subscription
    state.items_by_subscription[subscription["id"]] = {}
    _record(state, "subscription.created", subscription)
    state.announce(subscription, "created")
    for draft, item in drafts:
        items.add(state, draft, item)
    if start <= now:
        invoices.bill_current_period(state, subscription)
    # Our choice: a start far in the past is billed for every period since.
    state.wake(subscription["id"], subscription["next_period_start"])
    return subscription


def update(state: YorletState, id: str, body: SubscriptionChange) -> Json:
    subscription = state.editable_subscription(id)
    if isinstance(body.cancel_at, int) and body.cancel_at < state.now + DAY:  # Documented.
        raise Refusal("`cancel_at` must be at least one day in the future.", "cancel_at")
    changes = body.given("cancel_at", "pause_collection")
    changes["metadata"] = state.updated_metadata(subscription["metadata"], body.metadata)
    state.update(subscription, changes)
    state.wake(id, subscription["cancel_at"])
    state.wake(id, _resumes_at(subscription))
    _record(state, "subscription.updated", subscription)
    return subscription


def cancel(state: YorletState, id: str) -> Json:
    subscription = state.editable_subscription(id)
    _end(state, subscription, state.now)
    _record(state, "subscription.canceled", subscription)
    return subscription


def reach(state: YorletState, subscription: Json, time: int) -> None:
    """Do what is due at `time`, which may be nothing. Ending comes first and billing last."""
    if subscription["status"] == "canceled":
        return
    if _is_due(subscription["cancel_at"], time):
        _end(state, subscription, subscription["cancel_at"])
        return
    if _is_due(_resumes_at(subscription), time):
        state.update(subscription, {"pause_collection": None})
    for item in state.items_by_subscription[subscription["id"]].values():
        items.follow_schedule(state, item, time)
    if _is_due(subscription["next_period_start"], time):
        state.update(subscription, _next_period(subscription))
        invoices.bill_current_period(state, subscription)
        state.wake(subscription["id"], subscription["next_period_start"])


def _check(state: YorletState, body: NewSubscription) -> None:
    customer = find(state.customers, body.customer, "customer")
    if body.coupon is not None:
        find(catalog.COUPON_PERCENTS, body.coupon, "coupon")
    if body.default_payment_method is not None:
        find(catalog.PAYMENT_METHODS, body.default_payment_method, "default_payment_method")
    elif body.collection_method == "charge_automatically" and not customer["default_payment_method"]:
        # Documented.
        message = "Charging automatically needs a payment method, such as the simulator's pm_card_visa."
        raise Refusal(message, "default_payment_method")
    if body.billing_anchor_config and body.interval == "week":  # Our choice.
        raise Refusal("A weekly subscription has no day of the month.", "billing_anchor_config")


def _next_period(subscription: Json) -> Json:
    end = subscription["next_period_end"]
    return {
        "status": "active",
        "current_period_start": subscription["next_period_start"],
        "current_period_end": end,
        "next_period_start": end,
        "next_period_end": period_end(subscription, end),
    }


def _end(state: YorletState, subscription: Json, time: int) -> None:
    changes = {"status": "canceled", "canceled_at": time, "next_period_start": None, "next_period_end": None}
    state.update(subscription, changes, "canceled")


def _resumes_at(subscription: Json) -> int | None:
    return (subscription["pause_collection"] or {}).get("resumes_at")


def _is_due(moment: int | None, time: int) -> bool:
    return moment is not None and moment <= time


def _record(state: YorletState, action: str, subscription: Json) -> None:
    state.record_write(
        action, subscription, subscription=subscription["id"], cancel_at=subscription["cancel_at"]
    )
