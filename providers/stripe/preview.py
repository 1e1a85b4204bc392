"""What a change would cost, from `create_preview`.

Stripe previews the next invoice, with the renewal and earlier pending prorations on it. Dates cannot tell
this change's lines from earlier ones, which may share its `proration_date`, so the invoice is previewed with
and without the change and the two are compared.
"""

from collections import Counter
from fractions import Fraction

from msgspec import UNSET

from providers.core import money
from providers.core.errors import NotFound, ProviderError, within
from providers.core.objects import Line, Period, Preview
from providers.core.rules import given
from providers.core.values import Recurring
from providers.core.writes import Add, ChangeItems, Remove
from providers.http import segment

from . import responses, wire
from .api import Api
from .currencies import from_stripe, scale
from .form import Params
from .planning import Draft, draft

# Stripe carries a smaller total on the balance instead of charging it. The limit depends on the currency
# and the account, so a small total that we had to add up ourselves is not called exact.
_SURELY_CHARGED = 100

_Charge = tuple[int | None, Recurring | None]


async def preview(api: Api, write: ChangeItems) -> Preview:
    drafted = await draft(api, write)
    subscription = drafted.subscription
    currency = responses.subscription(subscription).currency or ""
    period = responses.current_period(subscription)
    if period is None:
        raise ProviderError("Stripe shows no current period for the subscription.")
    behavior = drafted.terms["proration_behavior"] or "create_prorations"
    # With `none` Stripe refuses a date, and there is nothing for one to fix.
    now = min(max(api.now(), period.start), period.end - 1)
    date = None if behavior == "none" else drafted.terms["proration_date"] or now
    details = {"items": _without_new_products(drafted), "proration_date": date}

    async def invoice(proration_behavior: str) -> wire.Invoice | None:
        return await _invoice(api, subscription.id, {**details, "proration_behavior": proration_behavior})

    changed = await invoice("none" if behavior == "none" else "create_prorations")
    at_once = changed is not None and _is_raised_at_once(changed, subscription, period)
    own = [line for line in _lines(changed) if line.is_proration and line.period.start == date]
    if own and not (at_once and _is_classic(subscription)):
        own = _without(own, _lines(await _invoice(api, subscription.id, None)))

    before = {item.id: _charge(item) for item in subscription.items.data}
    after = await _charges_after(api, write, drafted, before)
    due: int | None = 0
    exact = True
    if at_once and changed:
        due = changed.amount_due
    elif behavior == "always_invoice" and own:
        due, exact = _due(await invoice(behavior), own, period, _leaves_older_lines(write, subscription))
    elif {interval for _, interval in after} != {interval for _, interval in before.values()}:
        # A new interval can need payment now, and this preview is not the invoice that would ask for it.
        due, exact = None, False
    if drafted.missing_products and _depends_on_product(write, subscription):
        exact = False
    if any(money.whole(Fraction(line.amount) / scale(currency)) is None for line in own):
        exact = False
    return Preview(
        currency=currency,
        exact=exact,
        proration_date=date,
        lines=[_line(line, currency) for line in own],
        proration_total=from_stripe(sum(line.amount for line in own), currency),
        due_now=None if due is None else from_stripe(due, currency),
        recurring_before=_recurring(list(before.values())),
        recurring_after=_recurring(after),
    )


def _without_new_products(drafted: Draft) -> list[Params]:
    """A preview must not make a product, so one that the subscription already has stands in."""
    stand_in = wire.id_of(drafted.subscription.items.data[0].price.product)
    return [
        {**entry, "price_data": {**entry["price_data"], "product": stand_in}}
        if entry.get("price_data", {}).get("product") in drafted.missing_products
        else entry
        for entry in drafted.entries
    ]


def _depends_on_product(write: ChangeItems, subscription: wire.Subscription) -> bool:
    """A coupon can be limited to some products, and automatic tax goes by the product's tax code."""
    return bool(
        subscription.discounts
        or (subscription.automatic_tax and subscription.automatic_tax.enabled)
        or any(item.discounts for item in subscription.items.data)
        or any(not isinstance(change, Remove) and change.discounts for change in write.changes)
    )


async def _invoice(api: Api, subscription: str, details: Params | None) -> wire.Invoice | None:
    params = {"subscription": subscription, "subscription_details": details}
    try:
        invoice = await api.http.read(api.call("POST", "/v1/invoices/create_preview", params), wire.Invoice)
    except NotFound as error:
        if error.problem.provider_error and error.problem.provider_error.code == "invoice_upcoming_none":
            return None
        raise
    if invoice.lines is None:
        raise ProviderError("Stripe's preview has no lines.")
    path = f"/v1/invoices/{segment(invoice.id)}/lines"
    invoice.lines = wire.Page(await api.every(path, wire.Page[wire.Line], invoice.lines), False)
    return invoice


def _lines(invoice: wire.Invoice | None) -> list[wire.Line]:
    return invoice.lines.data if invoice and invoice.lines else []


def _without(lines: list[wire.Line], earlier: list[wire.Line]) -> list[wire.Line]:
    def identity(line: wire.Line) -> tuple[object, ...]:
        return line.amount, line.quantity, line.period.start, line.period.end, line.description

    unmatched = Counter(map(identity, earlier))
    kept = []
    for line in lines:
        unmatched[identity(line)] -= 1
        if unmatched[identity(line)] < 0:
            kept.append(line)
    return kept


def _is_renewal(line: wire.Line, period: Period) -> bool:
    return not line.is_proration and line.period.start >= period.end


def _is_raised_at_once(invoice: wire.Invoice, subscription: wire.Subscription, period: Period) -> bool:
    """Inferred: a change that resets the period is previewed as its own invoice, which has no renewal."""
    if invoice.billing_reason == "subscription_update":
        return True
    lines = _lines(invoice)
    starts_a_period = any(
        not line.is_proration and line.amount and line.period.start < period.end != line.period.end
        for line in lines
    )
    return (
        starts_a_period
        and not subscription.cancel_at
        and not any(_is_renewal(line, period) for line in lines)
    )


def _is_classic(subscription: wire.Subscription) -> bool:
    return subscription.billing_mode is None or subscription.billing_mode.type == "classic"


def _leaves_older_lines(write: ChangeItems, subscription: wire.Subscription) -> bool:
    return _is_classic(subscription) or write.terms.payment_behavior == "pending_if_incomplete"


def _due(
    invoice: wire.Invoice | None, own: list[wire.Line], period: Period, own_only: bool
) -> tuple[int, bool]:
    """What `always_invoice` collects, and whether that is exact. The preview may show more than it bills."""
    if invoice is None:
        raise ProviderError("Stripe previews prorations for the change, but no invoice for them.")
    billed = own if own_only else [line for line in _lines(invoice) if not _is_renewal(line, period)]
    if len(billed) == len(_lines(invoice)):
        return invoice.amount_due, True
    due = invoice.starting_balance
    for line in billed:
        due += line.amount - sum(share.amount for share in line.discount_amounts or ())
        due += sum(tax.amount for tax in line.taxes or () if tax.tax_behavior != "inclusive")
    return max(due, 0), not 0 < due < _SURELY_CHARGED


def _line(line: wire.Line, currency: str) -> Line:
    return Line(
        description=line.description,
        amount=from_stripe(line.amount, currency),
        quantity=line.quantity,
        period=Period(line.period.start, line.period.end),
    )


def _charge(item: wire.Item) -> _Charge:
    neutral = responses.item(item)
    return neutral.amount, neutral.price.recurring


async def _charges_after(
    api: Api, write: ChangeItems, drafted: Draft, before: dict[str, _Charge]
) -> list[_Charge]:
    existing = {item.id: item for item in drafted.subscription.items.data}
    after = dict(before)
    for (prefix, change), entry in zip(write.entries(), drafted.entries, strict=True):
        if isinstance(change, Remove):
            del after[change.item]
            continue
        current = None if isinstance(change, Add) else existing[change.item]
        quantity = given(
            change.quantity, 1 if current is None or current.quantity is None else current.quantity
        )
        if change.price_data is not UNSET:
            charge: _Charge = (
                money.whole(change.price_data.exact * quantity),
                Recurring(**entry["price_data"]["recurring"]),
            )
        else:
            with within(prefix):
                source = (
                    current.price if current and not change.price else await api.price(change.price or "")
                )
            each = responses.price(source)
            charge = responses.amount(each, quantity, source.transform_quantity), each.recurring
        after[current.id if current else prefix] = charge
    return list(after.values())


def _recurring(charges: list[_Charge]) -> int | None:
    """Amounts at different intervals have no meaningful sum."""
    if len({interval for _, interval in charges}) > 1:
        return None
    return money.total(amount for amount, _ in charges)
