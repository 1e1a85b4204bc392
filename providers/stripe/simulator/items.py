"""The rules for one item, and for a subscription's items together."""

from dataclasses import replace

from . import catalog, metadata, params
from .account import Account
from .errors import Refusal, find, missing_parameter, no_such
from .model import Item, Price, Subscription, Trial
from .periods import period_at


def named_price(account: Account, fields: params.ItemFields, param: str) -> Price | None:
    if fields.price is not None and fields.price_data:
        raise Refusal("Give only one of price and price_data.", param=param.format("price"))
    if fields.price_data:
        return catalog.make_price(account, fields.price_data, param.format("price_data") + "[{}]")
    if fields.price is None:
        return None
    return find(account.prices, "price", fields.price, param.format("price"), 400)


def edited(
    account: Account, subscription: Subscription, old: Item | None, fields: params.ItemFields, param: str
) -> Item:
    """A copy of `old` with the fields applied, or a new item. `param` names a field as the request did."""
    price = named_price(account, fields, param) or (old.price if old else None)
    if price is None:
        raise missing_parameter(param.format("price"))
    if price.currency != subscription.currency:
        message = f"The price is in {price.currency}, but the subscription is in {subscription.currency}."
        raise Refusal(message, param=param.format("price"))
    item = (
        replace(old, price=price) if old else Item(account.new_id("si"), subscription.id, account.now, price)
    )
    if not old or old.price.cycle != price.cycle:
        item.period_start, item.period_end = _current_period(subscription, price, account.now)
    if not old or old.price.id != price.id:
        item.quantity = None if price.meter else 1  # documented: a new price resets the quantity
    if fields.quantity is not None:
        if price.meter:
            raise Refusal("You cannot set the quantity for metered plans.", param=param.format("quantity"))
        item.quantity = fields.quantity
    item.metadata = metadata.merge(item.metadata, fields.metadata, param.format("metadata"))
    if fields.tax_rates is not None:
        item.tax_rates = catalog.tax_rates(fields.tax_rates, param.format("tax_rates"))
    if fields.discounts is not None:
        wanted, where = fields.discounts or [], param.format("discounts")
        item.discounts = catalog.discounts(account, wanted, item.discounts, price.currency, where)
    if fields.billing_thresholds is not None:
        item.usage_gte = fields.billing_thresholds.usage_gte if fields.billing_thresholds else None
    if fields.current_trial is not None:
        item.trial = _trial(fields.current_trial, account.now, item.period_end, param.format("current_trial"))
    return item


def check_together(subscription: Subscription) -> None:
    items, limit = subscription.items, 20 if subscription.classic else 100
    if not items:
        raise Refusal("A subscription must have at least one active plan. Cancel the subscription instead.")
    if len(items) > limit:
        raise Refusal(f"A subscription in this billing mode holds at most {limit} items.", param="items")
    if subscription.classic and len({item.price.cycle for item in items}) > 1:
        raise Refusal("In classic billing mode all prices must share one interval.", param="items")
    holders: dict[str, Item] = {}
    for item in items:
        if (holder := holders.setdefault(item.price.id, item)) is not item:
            message = f"The Subscription Item {holder.id} is already using that Price: {item.price.id}"
            raise Refusal(message, param="plan")


def _current_period(subscription: Subscription, price: Price, now: int) -> tuple[int, int]:
    """Recorded: an item added mid-period reports the subscription's period, not its own age."""
    if subscription.status == "trialing" and subscription.trial_end:
        return subscription.start_date, subscription.trial_end
    start, end = period_at(subscription.anchor, price.cycle, now)
    return max(start, subscription.trial_end or subscription.start_date), end


def _trial(given: params.CurrentTrial, now: int, period_end: int, param: str) -> Trial:
    """The simulator's own choice: an item's trial is echoed and changes no amount."""
    if given.trial_offer is not None and given.trial_offer not in catalog.TRIAL_OFFERS:
        raise no_such("trial offer", given.trial_offer, f"{param}[trial_offer]", 400)
    return Trial(given.trial_offer, now, given.trial_end or period_end)
