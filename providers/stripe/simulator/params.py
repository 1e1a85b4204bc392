"""The parameters each call takes. `None` means omitted; the empty string clears."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Clear = Literal[""]
Count = Annotated[int, Meta(ge=0)]
Positive = Annotated[int, Meta(ge=1)]
Time = Annotated[int, Meta(ge=0, lt=10**10)]
Currency = Annotated[str, Meta(pattern="^[a-z]{3}$")]
DecimalText = Annotated[str, Meta(pattern=r"^[0-9]{1,14}(\.[0-9]{1,12})?$")]
Metadata = dict[str, str] | Clear | None
Interval = Literal["day", "week", "month", "year"]
TaxBehavior = Literal["exclusive", "inclusive", "unspecified"]
ProrationBehavior = Literal["create_prorations", "always_invoice", "none"]
PaymentBehavior = Literal[
    "allow_incomplete", "default_incomplete", "error_if_incomplete", "pending_if_incomplete"
]
Feedback = Literal[
    "",
    "customer_service",
    "low_quality",
    "missing_features",
    "other",
    "switched_service",
    "too_complex",
    "too_expensive",
    "unused",
]


class Params(Struct, forbid_unknown_fields=True):
    def given(self) -> set[str]:
        return {name for name in self.__struct_fields__ if getattr(self, name) is not None}


class Retrieve(Params):
    expand: list[str] | None = None


class Page(Retrieve):
    limit: int = 10
    starting_after: str | None = None
    ending_before: str | None = None


class CreateCustomer(Retrieve):
    email: str | None = None
    name: str | None = None
    metadata: Metadata = None
    balance: int = 0


class Since(Params):
    gte: int


class ListCustomers(Page):
    email: str | None = None
    created: Since | None = None


class CreateProduct(Retrieve, kw_only=True):
    name: Annotated[str, Meta(min_length=1)]
    id: str | None = None
    metadata: Metadata = None


class Recurring(Params):
    interval: Interval
    interval_count: Positive = 1


class PriceRecurring(Recurring):
    usage_type: Literal["licensed", "metered"] = "licensed"
    meter: str | None = None


class PriceData(Params):
    currency: Currency
    product: str
    recurring: Recurring
    unit_amount: Count | None = None
    unit_amount_decimal: DecimalText | None = None
    tax_behavior: TaxBehavior = "unspecified"


class Tier(Params):
    up_to: Annotated[str, Meta(pattern="^(inf|[0-9]{1,14})$")]
    unit_amount: Count = 0
    flat_amount: Count = 0


class TransformQuantity(Params):
    divide_by: Positive
    round: Literal["up", "down"]


class CreatePrice(PriceData):
    recurring: PriceRecurring
    billing_scheme: Literal["per_unit", "tiered"] = "per_unit"
    tiers: list[Tier] | None = None
    tiers_mode: Literal["graduated", "volume"] | None = None
    transform_quantity: TransformQuantity | None = None
    expand: list[str] | None = None


class Discount(Params):
    coupon: str | None = None
    discount: str | None = None
    promotion_code: str | None = None


class Thresholds(Params):
    usage_gte: Positive


class CurrentTrial(Params):
    trial_offer: str | None = None
    trial_end: Time | None = None


class ItemFields(Params):
    price: str | None = None
    price_data: PriceData | None = None
    quantity: Count | None = None
    metadata: Metadata = None
    tax_rates: list[str] | Clear | None = None
    discounts: list[Discount] | Clear | None = None
    billing_thresholds: Thresholds | Clear | None = None
    current_trial: CurrentTrial | None = None


class ItemChange(ItemFields):
    id: str | None = None
    deleted: bool | None = None
    clear_usage: bool | None = None


class ItemWrite(ItemFields):
    proration_behavior: ProrationBehavior | None = None
    proration_date: Time | None = None
    payment_behavior: PaymentBehavior | None = None
    expand: list[str] | None = None


class CreateItem(ItemWrite, kw_only=True):
    subscription: str


class UpdateItem(ItemWrite):
    off_session: bool | None = None


class DeleteItem(Params):
    clear_usage: bool | None = None
    proration_behavior: ProrationBehavior | None = None
    proration_date: Time | None = None
    payment_behavior: PaymentBehavior | None = None


class ListItems(Page, kw_only=True):
    subscription: str


class TransferData(Params):
    destination: str
    amount_percent: Annotated[float, Meta(ge=0, le=100)] | None = None


class Flexible(Params):
    proration_discounts: Literal["included", "itemized"] = "included"


class BillingMode(Params):
    type: Literal["classic", "flexible"]
    flexible: Flexible | None = None


class AnchorConfig(Params):
    day_of_month: Annotated[int, Meta(ge=1, le=31)]
    month: Annotated[int, Meta(ge=1, le=12)] | None = None
    hour: Annotated[int, Meta(ge=0, le=23)] | None = None
    minute: Annotated[int, Meta(ge=0, le=59)] | None = None
    second: Annotated[int, Meta(ge=0, le=59)] | None = None


class CreateSubscription(Retrieve, kw_only=True):
    customer: str
    items: list[ItemFields]
    currency: Currency | None = None
    collection_method: Literal["charge_automatically", "send_invoice"] = "charge_automatically"
    days_until_due: Count | None = None
    default_payment_method: str | None = None
    payment_behavior: PaymentBehavior | None = None
    proration_behavior: Literal["create_prorations", "none"] = "create_prorations"
    metadata: Metadata = None
    transfer_data: TransferData | None = None
    discounts: list[Discount] | Clear = ""
    default_tax_rates: list[str] | Clear = ""
    billing_mode: BillingMode | None = None
    trial_end: Time | None = None
    backdate_start_date: Time | None = None
    billing_cycle_anchor_config: AnchorConfig | None = None


class CancellationDetails(Params):
    comment: str | None = None
    feedback: Feedback | None = None


class SubscriptionDetails(Params):
    """What an update and its preview have in common."""

    items: list[ItemChange] | None = None
    proration_behavior: ProrationBehavior | None = None
    proration_date: Time | None = None
    cancel_at: (
        Annotated[str, Meta(pattern="^(|[0-9]{1,10}|(min|max)_period_end|max_billed_until)$")] | None
    ) = None
    cancel_at_period_end: bool | None = None
    metadata: Metadata = None


class UpdateSubscription(SubscriptionDetails):
    payment_behavior: PaymentBehavior | None = None
    cancellation_details: CancellationDetails | None = None
    default_payment_method: str | None = None
    expand: list[str] | None = None


class CancelSubscription(Retrieve):
    prorate: bool = False
    invoice_now: bool = False
    cancellation_details: CancellationDetails | None = None


class ListSubscriptions(Page):
    customer: str | None = None
    status: Literal["all", "active", "canceled", "incomplete", "past_due", "trialing"] | None = None


class Preview(Retrieve, kw_only=True):
    subscription: str
    subscription_details: SubscriptionDetails | None = None


class ListInvoices(Page):
    subscription: str | None = None
    status: Literal["draft", "open", "paid", "uncollectible", "void"] | None = None


class PayInvoice(Retrieve):
    payment_method: str | None = None


class ListInvoiceItems(Page):
    customer: str | None = None
    pending: bool | None = None
