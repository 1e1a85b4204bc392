"""Prices, and the fixed things that requests may name: cards, tax rates, coupons and the like."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from . import params
from .account import Account
from .errors import Refusal, find
from .model import Coupon, Cycle, Discount, PaymentStatus, Price, Product, TaxRate

CARDS: dict[str, PaymentStatus] = {
    "pm_card_visa": "succeeded",
    "pm_card_chargeCustomerFail": "requires_payment_method",
    "pm_card_authenticationRequired": "requires_action",
}
TAX_RATES = {
    "txr_vat": TaxRate("txr_vat", 20),
    "txr_reduced": TaxRate("txr_reduced", 5),
    "txr_inclusive": TaxRate("txr_inclusive", 20, inclusive=True),
}
COUPONS = {"half": Coupon("half", percent_off=50), "fiver": Coupon("fiver", amount_off=500, currency="gbp")}
PROMOTION_CODES = {"promo_half": COUPONS["half"]}
CONNECTED_ACCOUNTS = {"acct_owner_1", "acct_owner_2"}
TRIAL_OFFERS = {"to_intro"}
LONGEST_CYCLE = {"day": 1095, "week": 156, "month": 36, "year": 3}


def stock(account: Account) -> None:
    def add(id: str, name: str, amount: str | None, cycle: params.Interval = "month", **more: Any) -> None:
        product = Product(f"prod_{name.lower()}", account.now, name, {})
        account.products[product.id] = product
        unit_amount = Decimal(amount) if amount else None
        account.prices[id] = Price(id, account.now, product, "gbp", Cycle(cycle), unit_amount, **more)

    add("price_seat", "Seat", "1000")
    add("price_pro", "Pro", "2500")
    add("price_storage", "Storage", "500")
    add("legacy-plan", "Legacy", "700")
    add("price_yearly", "Yearly", "10000", "year")
    add("price_metered", "Metered", "0.8", meter="mtr_usage")
    tiers = (params.Tier("5", 1000), params.Tier("inf", 800))
    add("price_tiered", "Tiered", None, tiers=tiers, tiers_mode="graduated")


def make_price(account: Account, data: params.PriceData, param: str = "{}") -> Price:
    """A price that is not stored yet. `param` turns a field's name into its name in the request."""
    product = find(account.products, "product", data.product, param.format("product"), 400)
    cycle = Cycle(data.recurring.interval, data.recurring.interval_count)
    if cycle.count > LONGEST_CYCLE[cycle.interval]:
        raise Refusal("A billing period is three years at most.", param=param.format("recurring"))
    amounts = [Decimal(given) for given in (data.unit_amount, data.unit_amount_decimal) if given is not None]
    tiered = isinstance(data, params.CreatePrice) and data.billing_scheme == "tiered"
    if len(amounts) != (0 if tiered else 1):
        message = "A price takes exactly one of unit_amount, unit_amount_decimal and tiers."
        raise Refusal(message, param=param.format("unit_amount"))
    id, amount = account.new_id("price"), None if tiered else amounts[0]
    price = Price(id, account.now, product, data.currency, cycle, amount, data.tax_behavior)
    if not isinstance(data, params.CreatePrice):
        return price
    if tiered != bool(data.tiers and data.tiers_mode and data.tiers[-1].up_to == "inf"):
        raise Refusal("A tiered price needs tiers_mode, and tiers that end with `inf`.", param="tiers")
    if (data.recurring.usage_type == "metered") != bool(data.recurring.meter):
        raise Refusal("A metered price, and no other, needs a meter.", param="recurring[meter]")
    return replace(
        price,
        meter=data.recurring.meter,
        tiers=tuple(data.tiers or ()),
        tiers_mode=data.tiers_mode,
        transform_quantity=data.transform_quantity,
    )


def card(id: str | None, param: str) -> str | None:
    if id:
        find(CARDS, "PaymentMethod", id, param, 400)
    return id or None


def tax_rates(ids: Iterable[str], param: str) -> tuple[TaxRate, ...]:
    return tuple(find(TAX_RATES, "tax rate", id, f"{param}[{index}]", 400) for index, id in enumerate(ids))


def discounts(
    account: Account, wanted: list[params.Discount], present: Iterable[Discount], currency: str, param: str
) -> tuple[Discount, ...]:
    """The whole new list. Naming a present discount by its id keeps it."""
    result = []
    for index, entry in enumerate(wanted):
        where = f"{param}[{index}]"
        if len(entry.given()) != 1:
            raise Refusal("A discount takes exactly one of coupon, discount and promotion_code.", param=where)
        if entry.discount is not None:
            by_id = {discount.id: discount for discount in present}
            result.append(find(by_id, "discount", entry.discount, f"{where}[discount]", 400))
            continue
        if entry.promotion_code is not None:
            coupon = find(
                PROMOTION_CODES, "promotion code", entry.promotion_code, f"{where}[promotion_code]", 400
            )
        else:
            coupon = find(COUPONS, "coupon", entry.coupon or "", f"{where}[coupon]", 400)
        if coupon.currency not in (None, currency):
            raise Refusal(f"The coupon {coupon.id} is in {coupon.currency}, not {currency}.", param=where)
        result.append(Discount(account.new_id("di"), account.now, coupon, entry.promotion_code))
    return tuple(result)
