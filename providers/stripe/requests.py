"""Neutral writes as Stripe's parameters. Pure: whatever has to be read is passed in."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import UTC, datetime
from hashlib import sha256

from msgspec import UNSET, Struct, UnsetType, structs, to_builtins

from providers.core import metadata, rules
from providers.core.errors import InvalidRequest, Unsupported
from providers.core.metadata import PREFIX
from providers.core.money import decimal_string, whole
from providers.core.objects import Item
from providers.core.rules import given
from providers.core.values import CancellationDetails, Recurring
from providers.core.writes import (
    Cancel,
    Change,
    CreateSubscription,
    ItemFields,
    PriceData,
    Remove,
    Terms,
)

from . import responses, wire
from .capabilities import is_preview
from .currencies import scale
from .form import CLEAR, Params

DEFAULT_PRODUCT_NAME = "Subscription item"
# An end date that gave no credit for the time cut off: withdrawing it must not charge for that time.
_UNPRORATED_END = PREFIX + "unprorated_end"
_FEEDBACK = (
    *("customer_service", "low_quality", "missing_features", "other"),
    *("switched_service", "too_complex", "too_expensive", "unused"),
)


class Context(Struct, kw_only=True):
    """What an item inherits from its subscription and its account."""

    currency: str | None
    recurring: Recurring | None
    transfer: wire.Transfer | None
    version: str


def item(fields: ItemFields, current: wire.Item | None, context: Context, price: wire.Price | None) -> Params:
    """An item to add, or the changes to `current`. `price` is the one in `fields`, if it was read."""
    before = responses.item(current) if current else None
    params: Params = {"quantity": _quantity(fields, current, price)}
    if fields.price:
        params["price"] = fields.price
    if fields.price_data:
        params["price_data"] = _price_data(fields.price_data, product_name(fields, before), before, context)
    for name, value in (
        ("tax_rates", fields.tax_rates),
        ("discounts", to_builtins(fields.discounts) if fields.discounts else fields.discounts),
        ("billing_thresholds", fields.billing_thresholds and structs.asdict(fields.billing_thresholds)),
    ):
        if value or (value is not UNSET and current):
            params[name] = value or CLEAR
    if trial := fields.current_trial:
        if trial.trial_end and not is_preview(context.version):
            raise Unsupported(
                "Stripe takes trial_end only in preview. Set the account's api_version to a .preview one.",
                param="current_trial.trial_end",
            )
        params["current_trial"] = structs.asdict(trial)
    elif trial is None and current and current.current_trial:
        raise Unsupported("Stripe cannot take a trial off an item. Replace the item.", param="current_trial")
    stored = current.metadata if current else {}
    params["metadata"] = metadata_changes(stored, fields.metadata, _notes(fields, before, context))
    return params


def _quantity(fields: ItemFields, current: wire.Item | None, price: wire.Price | None) -> int | None:
    repriced = bool(fields.price or fields.price_data)
    billed_by = price if repriced else current and current.price
    if billed_by and billed_by.metered:
        if fields.quantity is not UNSET:
            raise Unsupported("A metered price bills by usage. Leave out quantity.", param="quantity")
        return None
    # Stripe resets the quantity to 1 with a new price, unless the same call sends it.
    kept = current.quantity if current and repriced and current.quantity != 1 else None
    return given(fields.quantity, kept)


def product_name(fields: ItemFields, before: Item | None) -> str | None:
    """The product that an inline price needs to be found or made, if it has none to use."""
    if not fields.price_data or fields.price_data.product:
        return None
    if (
        before
        and before.price.product
        and given(fields.description, before.description) == before.description
    ):
        return None
    return (fields.description or "").strip()[:250] or DEFAULT_PRODUCT_NAME


def product_id(name: str) -> str:
    """Derived from the name, so that finding it needs no search and two writers make only one."""
    return PREFIX + sha256(name.encode()).hexdigest()[:24]


def _price_data(data: PriceData, new_product: str | None, before: Item | None, context: Context) -> Params:
    rules.check_fits(data, context.currency, None)
    old = before.price if before else None
    currency = data.currency or context.currency
    recurring = data.recurring or (old.recurring if old else context.recurring)
    if not currency or not recurring:
        raise InvalidRequest(
            "The subscription's items differ in interval, so this one must name its own.",
            param="price_data.recurring",
        )
    amount = data.exact * scale(currency)
    if whole(amount) is None and (data.unit_amount is not None or whole(amount * 10**12) is None):
        raise Unsupported(
            f"Stripe counts {currency} in units of {1 / scale(currency)} minor units. Use a multiple.",
            param="price_data.unit_amount",
        )
    return {
        "currency": currency,
        "product": product_id(new_product) if new_product else data.product or (old and old.product),
        "recurring": structs.asdict(recurring),
        "unit_amount" if data.unit_amount is not None else "unit_amount_decimal": decimal_string(amount),
        "tax_behavior": data.tax_behavior or (old and old.tax_behavior),
    }


def _notes(fields: ItemFields, before: Item | None, context: Context) -> dict[str, str | None]:
    """The fields that Stripe has no place for. None removes a note."""
    notes: dict[str, str | UnsetType | None] = {
        "type": None if fields.type == "charge" else fields.type,
        "description": fields.description,
        "unit": fields.unit,
    }
    if fields.price_data:
        notes["alias"] = fields.price_data.alias
    behavior, destination = rules.transfer(fields, before)
    if fields.transfer_behavior is not UNSET or fields.transfer_destination is not UNSET:
        _check_transfer(behavior, destination, context.transfer)
        notes |= {"transfer_behavior": behavior, "transfer_destination": destination}
    return {PREFIX + name: value for name, value in notes.items() if value is not UNSET}


def _check_transfer(behavior: str | None, destination: str | None, actual: wire.Transfer | None) -> None:
    if behavior == "none" and actual:
        problem = "this one pays a connected account"
    elif behavior == "owner" and not (
        actual and wire.id_of(actual.destination) == destination and actual.amount_percent in (None, 100)
    ):
        problem = f"this one does not pay everything to {destination}"
    else:
        return
    raise Unsupported(
        f"On Stripe a transfer belongs to the whole subscription, and {problem}. Make a separate one.",
        param="transfer_behavior",
    )


def metadata_changes(
    stored: Mapping[str, str],
    wanted: Mapping[str, str | None] | UnsetType | None,
    notes: Mapping[str, str | None],
) -> dict[str, str]:
    """Stripe merges metadata, so only differences are sent. Clearing goes key by key to spare the notes."""
    for key in wanted or ():
        if "[" in key or "]" in key:
            raise Unsupported(f"Stripe takes no square brackets in a key: {key!r}.", param="metadata")
    current = metadata.visible(stored)
    after = {**dict.fromkeys(current), **metadata.merge(current, wanted), **notes}
    return {key: value or CLEAR for key, value in after.items() if (value or None) != stored.get(key)}


def check_can_be_parked(change: Change, params: Params) -> None:
    """Stripe documents `price` and `quantity` as what a pending update holds of an item."""
    carried = ("price", "quantity", "id", "deleted")
    for name in (name for name, value in params.items() if name not in carried and value not in (None, {})):
        if name == "metadata" and not isinstance(change, Remove):
            noted = ("type", "description", "unit", "transfer_behavior", "transfer_destination")
            name = next((field for field in noted if PREFIX + field in params[name]), name)
        raise Unsupported(
            f"pending_if_incomplete cannot hold back {name}. Use a price id and change the rest in a "
            "separate request, or choose error_if_incomplete.",
            param=name,
        )


def terms(source: Terms, *, started: bool) -> Params:
    params = structs.asdict(source)
    # The time before a scheduled start is free, and Stripe would prorate it like any other.
    return params if started else {**params, "proration_behavior": "none", "proration_date": None}


def shared_transfer(write: CreateSubscription) -> wire.Transfer | None:
    """The subscription's transfer, if every item asks for the same one."""
    destinations = {item.transfer_destination or None for item in write.items}
    destination = destinations.pop()
    return wire.Transfer(destination) if destination and not destinations else None


def start(write: CreateSubscription, recurring: Recurring, now: int) -> Params:
    """Stripe has no future start for a subscription, but a free period until then bills the same."""
    at = write.start_date
    if at is None:
        return {}
    if at <= now:
        return {"backdate_start_date": at} if at < now else {}
    first = datetime.fromtimestamp(at, UTC)
    if write.billing_day in (None, first.day):
        return {"trial_end": at}
    # A trial's end becomes the anchor, which would turn the 31st into the 30th for good.
    if _one_period_earlier(first, write.billing_day or first.day, recurring) >= now:
        raise Unsupported(
            "Stripe would bill at once, on a billing day that has only just come. Try again shortly."
        )
    anchor = {
        "day_of_month": write.billing_day,
        "hour": first.hour,
        "minute": first.minute,
        "second": first.second,
    }
    if recurring != Recurring("month"):
        anchor["month"] = first.month
    return {"billing_cycle_anchor_config": anchor, "proration_behavior": "none"}


def _one_period_earlier(time: datetime, day: int, recurring: Recurring) -> float:
    months = recurring.interval_count * (12 if recurring.interval == "year" else 1)
    year, month = divmod(time.year * 12 + time.month - 1 - months, 12)
    return time.replace(year, month + 1, min(day, monthrange(year, month + 1)[1])).timestamp()


def cancel_later(write: Cancel, current: wire.Subscription) -> Params:
    if write.invoice_now:
        raise Unsupported(
            "Stripe raises a final invoice early only when cancelling now.", param="invoice_now"
        )
    params = cancellation_details(write.cancellation_details)
    period = responses.current_period(current)
    if write.at == "period_end" or (period and write.at == period.end):
        return {**params, "cancel_at_period_end": True, **_after_unprorated_end(current)}
    if not isinstance(write.at, int) or not period or write.at > period.end:
        # Stripe always bills a later, last period by its share, so there is no credit to choose.
        return {**params, "cancel_at": write.at, **_after_unprorated_end(current)}
    prorate = write.prorate and responses.subscription(current).status != "scheduled"
    if current.cancel_at and current.cancel_at < period.end and prorate == _has_unprorated_end(current):
        # Stripe would prorate only the distance between the two dates.
        raise Unsupported(
            f"The end that is already set was {'not ' if prorate else ''}prorated, and moving it cannot "
            "change that. Resume the subscription, then cancel it again.",
            param="prorate",
        )
    note = {_UNPRORATED_END: None if prorate else str(write.at)}
    return {
        **params,
        "cancel_at": write.at,
        "proration_behavior": "create_prorations" if prorate else "none",
        "metadata": metadata_changes(current.metadata, UNSET, note),
    }


def resume(current: wire.Subscription) -> Params:
    undo: Params = {"cancel_at_period_end": False} if current.cancel_at_period_end else {"cancel_at": CLEAR}
    return {**undo, **_after_unprorated_end(current)}


def _has_unprorated_end(current: wire.Subscription) -> bool:
    return current.metadata.get(_UNPRORATED_END) == str(current.cancel_at)


def _after_unprorated_end(current: wire.Subscription) -> Params:
    if not _has_unprorated_end(current):
        return {}
    return {"proration_behavior": "none", "metadata": {_UNPRORATED_END: CLEAR}}


def cancellation_details(details: CancellationDetails | None) -> Params:
    if details and details.feedback not in (None, *_FEEDBACK):
        raise Unsupported(
            f"Stripe takes one of {', '.join(_FEEDBACK)}. Put other words in comment.",
            param="cancellation_details.feedback",
        )
    return {"cancellation_details": structs.asdict(details)} if details else {}
