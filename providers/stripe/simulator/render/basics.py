"""Lists, customers, prices and items as Stripe shows them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import msgspec

from providers.simulation import Json

from ..expansion import Expand
from ..model import Customer, Discount, Item, Price, Product, TaxRate

T = TypeVar("T")


def listing(url: str, data: list[Json], has_more: bool) -> Json:
    return {"object": "list", "data": data, "has_more": has_more, "url": url}


def embedded(
    url: str, objects: Sequence[T], limit: int, show: Callable[[T, Expand], Json], expand: Expand
) -> Json:
    data = [show(one, expand.get("data", {})) for one in objects[:limit]]
    return listing(url, data, len(objects) > limit) | {"total_count": len(objects)}


def customer(source: Customer, expand: Expand) -> Json:
    return {
        "id": source.id,
        "object": "customer",
        "balance": source.balance,
        "created": source.created,
        "email": source.email,
        "livemode": False,
        "metadata": source.metadata,
        "name": source.name,
    }


def product(source: Product, expand: Expand) -> Json:
    return {
        "id": source.id,
        "object": "product",
        "active": True,
        "created": source.created,
        "images": [],
        "livemode": False,
        "marketing_features": [],
        "metadata": source.metadata,
        "name": source.name,
        "updated": source.created,
    }


def price(source: Price, expand: Expand) -> Json:
    amount = source.unit_amount
    shown = {
        "id": source.id,
        "object": "price",
        "active": True,
        "billing_scheme": "tiered" if source.tiers else "per_unit",
        "created": source.created,
        "currency": source.currency,
        "livemode": False,
        "lookup_key": None,
        "metadata": {},
        "nickname": None,
        "product": product(source.product, {}) if "product" in expand else source.product.id,
        "recurring": {
            "interval": source.cycle.interval,
            "interval_count": source.cycle.count,
            "meter": source.meter,
            "usage_type": "metered" if source.meter else "licensed",
        },
        "tax_behavior": source.tax_behavior,
        "tiers_mode": source.tiers_mode,
        "transform_quantity": msgspec.to_builtins(source.transform_quantity),
        "type": "recurring",
        "unit_amount": int(amount) if amount is not None and amount == int(amount) else None,
        "unit_amount_decimal": None if amount is None else f"{amount.normalize():f}",
    }
    if source.tiers and "tiers" in expand:
        shown["tiers"] = [
            msgspec.to_builtins(tier) | {"up_to": None if tier.up_to == "inf" else int(tier.up_to)}
            for tier in source.tiers
        ]
    return shown


def tax_rate(source: TaxRate) -> Json:
    return {
        "id": source.id,
        "object": "tax_rate",
        "active": True,
        "created": 0,
        "display_name": "VAT",
        "inclusive": source.inclusive,
        "livemode": False,
        "percentage": float(source.percentage),
    }


def discounts(sources: Sequence[Discount], expand: Expand) -> list[Json | str]:
    if "discounts" not in expand:
        return [source.id for source in sources]
    return [
        {
            "id": source.id,
            "object": "discount",
            "end": None,
            "promotion_code": source.promotion_code,
            "source": {"type": "coupon", "coupon": source.coupon.id},
            "start": source.start,
        }
        for source in sources
    ]


def item(source: Item, expand: Expand) -> Json:
    trial = source.trial
    shown = {
        "id": source.id,
        "object": "subscription_item",
        "billing_thresholds": {"usage_gte": source.usage_gte} if source.usage_gte else None,
        "created": source.created,
        "current_period_end": source.period_end,
        "current_period_start": source.period_start,
        "current_trial": trial
        and {"trial_offer": trial.offer, "start_date": trial.start, "end_date": trial.end},
        "discounts": discounts(source.discounts, expand),
        "metadata": source.metadata,
        "price": price(source.price, expand.get("price", {})),
        "subscription": source.subscription,
        "tax_rates": [tax_rate(rate) for rate in source.tax_rates],
    }
    return shown if source.quantity is None else shown | {"quantity": source.quantity}
