"""What things cost: periods, prorations, discounts, tax and the customer's balance."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor

from .model import Coverage, Discount, Invoice, Item, Line, Price, Subscription
from .periods import period_at

# Stripe's minimum varies by currency; one figure for all is the simulator's own choice.
MINIMUM_CHARGE = 50


def to_minor_units(exact: Fraction) -> int:
    """Inferred from recorded prorations: the nearest unit, with halves going toward minus infinity."""
    return ceil(exact - Fraction(1, 2))


def period_cost(price: Price, quantity: int) -> Fraction:
    if transform := price.transform_quantity:
        quantity = (ceil if transform.round == "up" else floor)(Fraction(quantity, transform.divide_by))
    if price.unit_amount is not None:
        return Fraction(price.unit_amount) * quantity
    cost = counted = 0
    for tier in price.tiers:
        reached = quantity if tier.up_to == "inf" else min(quantity, int(tier.up_to))
        if price.tiers_mode == "volume":
            cost = counted = 0
        cost += (reached - counted) * tier.unit_amount + tier.flat_amount
        counted = reached
        if reached == quantity:
            break
    return Fraction(cost)


def coverage(subscription: Subscription, item: Item) -> Coverage:
    """The item's current period, cut short by a scheduled cancellation. No usage is ever reported."""
    start, end = period_at(subscription.anchor, item.price.cycle, item.period_start)
    return Coverage(
        price=item.price,
        quantity=item.quantity or 0,
        until=min(item.period_end, subscription.cancel_at or item.period_end),
        period_length=end - start,
        tax_rates=item.tax_rates or subscription.tax_rates,
        discounts=item.discounts + subscription.discounts,
    )


def begin_period(subscription: Subscription, item: Item, start: int) -> Line:
    """Moves the item into the period that begins at `start`, and gives that period's charge."""
    item.period_start = start
    item.period_end = period_at(subscription.anchor, item.price.cycle, start)[1]
    item.billed = billed = coverage(subscription, item)
    amount = to_minor_units(_share(billed, start))
    return Line(item.id, billed, start, amount, proration=False, discounts=billed.discounts)


def renew(subscription: Subscription, time: int) -> list[Line]:
    subscription.items = tuple(replace(item) for item in subscription.items)
    return [begin_period(subscription, item, time) for item in subscription.items if item.period_end <= time]


def prorate(
    subscription: Subscription, item: Item, covered: Coverage | None, start: int, *, credit: bool = False
) -> list[Line]:
    """The line for `covered` from `start` onward; none for metered prices, in a trial or for no time."""
    if not covered or covered.price.meter or subscription.status == "trialing" or start >= covered.until:
        return []
    exact = _share(covered, max(start, covered.until - covered.period_length)) * (-1 if credit else 1)
    # The simulator's own choice: a fixed amount off belongs to a period's charge, not to its prorations.
    discounts = tuple(discount for discount in covered.discounts if discount.coupon.percent_off)
    if not subscription.itemizes_discounts:
        for discount in discounts:
            exact *= 1 - Fraction(discount.coupon.percent_off or 0, 100)
        discounts = ()
    return [Line(item.id, covered, start, to_minor_units(exact), True, discounts, credit)]


def draft_invoice(
    id: str, now: int, subscription: Subscription, reason: str, lines: Iterable[Line]
) -> Invoice:
    invoice = Invoice(id, now, subscription, reason, [])
    unspent: dict[Discount, int] = {}
    for number, source in enumerate(lines):
        line = replace(source, id=source.id or f"il_{id.rpartition('in_')[2]}_{number}")
        _discount(line, unspent)
        _tax(line)
        invoice.lines.append(line)
    apply_balance(invoice)
    return invoice


def apply_balance(invoice: Invoice) -> None:
    """Recorded: a credit, or a total too small to charge, is carried on the balance."""
    invoice.starting_balance = invoice.subscription.customer.balance
    owed = invoice.total + invoice.starting_balance
    invoice.amount_due, invoice.ending_balance = (owed, 0) if owed >= MINIMUM_CHARGE else (0, owed)


def _share(covered: Coverage, start: int) -> Fraction:
    return period_cost(covered.price, covered.quantity) * (covered.until - start) / covered.period_length


def _discount(line: Line, unspent: dict[Discount, int]) -> None:
    for discount in line.discounts:
        if discount.coupon.percent_off:
            amount = to_minor_units(Fraction(line.net * discount.coupon.percent_off, 100))
        else:  # the simulator's own choice: spent on the first lines rather than spread over all
            amount = min(line.net, unspent.setdefault(discount, discount.coupon.amount_off or 0))
            unspent[discount] -= amount
        line.discount_amounts += ((discount, amount),)


def _tax(line: Line) -> None:
    rates = line.coverage.tax_rates
    taxable = Fraction(line.net * 100, 100 + sum(rate.percentage for rate in rates if rate.inclusive))
    line.taxes = tuple((rate, to_minor_units(taxable * rate.percentage / 100)) for rate in rates)
