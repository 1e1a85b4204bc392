"""What adapters return. Ids here are the provider's own; the gateway adds the account."""

from fractions import Fraction
from typing import Literal

from msgspec import Struct

from .values import CancellationDetails, Discount, Recurring, Step, Thresholds, Trial

SubscriptionStatus = Literal[
    "scheduled", "trialing", "active", "incomplete", "past_due", "paused", "canceled", "complete", "unknown"
]
PaymentStatus = Literal["not_required", "paid", "open", "requires_action", "failed", "unknown"]


class Period(Struct, frozen=True):
    """A span in Unix seconds."""

    start: int
    end: int


class Price(Struct, kw_only=True):
    """What one unit costs. `unit_amount` is null for a fraction of a minor unit, and both are for tiers."""

    id: str | None = None
    alias: str | None = None
    product: str | None = None
    currency: str
    unit_amount: int | None
    unit_amount_decimal: str | None
    recurring: Recurring | None
    usage_type: str = "licensed"
    billing_scheme: str = "per_unit"
    tax_behavior: str | None = None

    @property
    def exact(self) -> Fraction | None:
        return None if self.unit_amount_decimal is None else Fraction(self.unit_amount_decimal)


class Item(Struct, kw_only=True, tag_field="object", tag="subscription_item"):
    """One line of a subscription. `amount` is a period's charge before tax and discounts, if known."""

    id: str
    subscription: str
    provider: str
    provider_id: str
    connected_account: str | None = None
    type: str = "charge"
    description: str | None = None
    unit: str | None = None
    price: Price
    quantity: int | None
    amount: int | None
    transfer_behavior: str | None = None
    transfer_destination: str | None = None
    tax_rates: list[str] = []
    tax_percent: float | None = None
    discounts: list[Discount] = []
    billing_thresholds: Thresholds | None = None
    current_trial: Trial | None = None
    schedule: list[Step] = []
    current_period: Period | None = None
    metadata: dict[str, str] = {}
    created: int | None = None
    deleted: bool = False


class ItemList(Struct, tag_field="object", tag="list"):
    """Items of one subscription, oldest first. `has_more` says that these are not all of them."""

    data: list[Item]
    has_more: bool = False


class Subscription(Struct, kw_only=True, tag_field="object", tag="subscription"):
    """A customer's recurring bill. One that is to end later is still `active`, with `cancel_at`."""

    id: str
    provider: str
    provider_id: str
    customer: str
    status: SubscriptionStatus
    provider_status: str
    currency: str | None
    recurring: Recurring | None
    collection_method: str | None
    days_until_due: int | None = None
    start_date: int | None = None
    current_period: Period | None = None
    cancel_at: int | None = None
    ended_at: int | None = None
    cancellation_details: CancellationDetails | None = None
    metadata: dict[str, str] = {}
    created: int | None = None

    @property
    def ended(self) -> bool:
        return self.status in ("canceled", "complete")


class Customer(Struct, kw_only=True, tag_field="object", tag="customer"):
    """Whoever pays."""

    id: str
    provider: str
    provider_id: str
    email: str | None = None
    name: str | None = None
    metadata: dict[str, str] = {}
    created: int | None = None


class Payment(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Where an invoice stands. `url` is the page on which the customer can pay or authenticate."""

    status: PaymentStatus
    invoice: str | None = None
    amount_due: int | None = None
    currency: str | None = None
    url: str | None = None


class Invoice(Struct, kw_only=True):
    subscription: str | None
    payment: Payment
    attempts: int = 0


class Line(Struct, kw_only=True):
    """A credit (negative) or a charge that a change causes, before tax."""

    description: str | None
    amount: int
    quantity: int | None
    period: Period


class Preview(Struct, kw_only=True, tag_field="object", tag="preview"):
    """What a change would cost. A figure that is not known is null, never 0.

    `proration_total` is this change alone, before tax. `due_now` is what it would collect at once, after tax,
    discounts and the customer's balance. The recurring figures are one period's charge. Unless `exact`,
    all are estimates.
    """

    currency: str | None
    exact: bool
    proration_date: int | None
    lines: list[Line]
    proration_total: int | None
    due_now: int | None
    recurring_before: int | None
    recurring_after: int | None


class Finding(Struct, frozen=True):
    """Something that stands in the way of a move, or is lost by it."""

    code: str
    detail: str
    item: str | None = None


class Departure(Struct, kw_only=True):
    """All that moving a subscription away needs to know, including what the neutral objects leave out."""

    subscription: Subscription
    items: list[Item]
    customer: Customer
    now: int
    paid_until: int | None
    billing_day: int | None
    blockers: list[Finding] = []
    warnings: list[Finding] = []


class Notice(Struct, kw_only=True):
    """A webhook reduced to a hint: which objects are worth reading again."""

    id: str
    subscription: str | None = None
    item: str | None = None
    invoice: str | None = None


Resource = Item | ItemList | Subscription | Customer
