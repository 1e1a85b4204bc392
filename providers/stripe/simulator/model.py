"""The simulated objects. Metadata and tuples are replaced, never edited, so a shallow copy is a draft."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from . import params

PaymentStatus = Literal["succeeded", "requires_action", "requires_payment_method", "requires_confirmation"]


@dataclass(slots=True)
class Customer:
    id: str
    created: int
    email: str | None
    name: str | None
    metadata: dict[str, str]
    balance: int = 0
    subscriptions: list[Subscription] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Product:
    id: str
    created: int
    name: str
    metadata: dict[str, str]


@dataclass(frozen=True, slots=True)
class Cycle:
    interval: params.Interval
    count: int = 1


@dataclass(frozen=True, slots=True)
class Price:
    id: str
    created: int
    product: Product
    currency: str
    cycle: Cycle
    unit_amount: Decimal | None
    tax_behavior: str = "unspecified"
    meter: str | None = None
    tiers: tuple[params.Tier, ...] = ()
    tiers_mode: str | None = None
    transform_quantity: params.TransformQuantity | None = None


@dataclass(frozen=True, slots=True)
class TaxRate:
    id: str
    percentage: int
    inclusive: bool = False


@dataclass(frozen=True, slots=True)
class Coupon:
    id: str
    percent_off: int | None = None
    amount_off: int | None = None
    currency: str | None = None


@dataclass(frozen=True, slots=True)
class Discount:
    id: str
    start: int
    coupon: Coupon
    promotion_code: str | None


@dataclass(frozen=True, slots=True)
class Trial:
    offer: str | None
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Coverage:
    """What an item is billed as, until when, and the length of the whole period that prices it."""

    price: Price
    quantity: int
    until: int
    period_length: int
    tax_rates: tuple[TaxRate, ...]
    discounts: tuple[Discount, ...]


@dataclass(slots=True)
class Item:
    id: str
    subscription: str
    created: int
    price: Price
    quantity: int | None = None
    period_start: int = 0
    period_end: int = 0
    metadata: dict[str, str] = field(default_factory=dict)
    tax_rates: tuple[TaxRate, ...] = ()
    discounts: tuple[Discount, ...] = ()
    usage_gte: int | None = None
    trial: Trial | None = None
    billed: Coverage | None = None


@dataclass(slots=True)
class Line:
    """An invoice's line. A proration that is on no invoice yet is a pending invoice item."""

    item: str
    coverage: Coverage
    start: int
    amount: int
    proration: bool
    discounts: tuple[Discount, ...]
    credit: bool = False
    id: str = ""
    discount_amounts: tuple[tuple[Discount, int], ...] = ()
    taxes: tuple[tuple[TaxRate, int], ...] = ()

    @property
    def net(self) -> int:
        return self.amount - sum(amount for _, amount in self.discount_amounts)

    @property
    def total(self) -> int:
        return self.net + sum(amount for rate, amount in self.taxes if not rate.inclusive)


@dataclass(slots=True)
class Invoice:
    id: str
    created: int
    subscription: Subscription
    reason: str
    lines: list[Line]
    status: Literal["draft", "open", "paid", "void"] = "draft"
    starting_balance: int = 0
    ending_balance: int = 0
    amount_due: int = 0
    payment: PaymentStatus | None = None
    attempts: int = 0
    paid_at: int | None = None

    @property
    def total(self) -> int:
        return sum(line.total for line in self.lines)


@dataclass(frozen=True, slots=True)
class Edit:
    action: Literal["item.created", "item.updated", "item.deleted"]
    item: Item


@dataclass(slots=True)
class Change:
    """An update that has been checked and priced but not applied."""

    draft: Subscription
    edits: list[Edit]
    due_now: list[Line]


@dataclass(slots=True)
class PendingUpdate:
    change: Change
    invoice: Invoice
    expires_at: int
    metadata: dict[str, str] | None
    idempotency_key: str | None


@dataclass(slots=True)
class Subscription:
    id: str
    created: int
    customer: Customer
    currency: str
    start_date: int
    anchor: int
    status: str = "active"
    items: tuple[Item, ...] = ()
    metadata: dict[str, str] = field(default_factory=dict)
    classic: bool = False
    itemizes_discounts: bool = False
    anchor_config: params.AnchorConfig | None = None
    collection_method: str = "charge_automatically"
    days_until_due: int | None = None
    payment_method: str | None = None
    transfer_data: params.TransferData | None = None
    tax_rates: tuple[TaxRate, ...] = ()
    discounts: tuple[Discount, ...] = ()
    trial_end: int | None = None
    cancel_at: int | None = None
    cancel_at_period_end: bool = False
    canceled_at: int | None = None
    ended_at: int | None = None
    comment: str | None = None
    feedback: str | None = None
    pending_lines: tuple[Line, ...] = ()
    pending_update: PendingUpdate | None = None
    invoices: list[Invoice] = field(default_factory=list)
    wakes_at: int | None = None

    @property
    def period_end(self) -> int:
        """The next renewal. Flexible mode lets items renew at different times."""
        return min(item.period_end for item in self.items)
