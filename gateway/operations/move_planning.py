"""Works out a move without writing anything: what the target would be, and what stands in the way."""

from typing import Annotated

from msgspec import UNSET, Meta, structs

from gateway.tenancy import aliases, ids
from gateway.tenancy.accounts import Account
from gateway.tenancy.tenants import Tenant
from providers.core.errors import InvalidRequest, ProviderRejected, Unsupported
from providers.core.objects import Departure, Finding, Item
from providers.core.values import CollectionMethod, Name, Strict
from providers.core.writes import (
    Cancel,
    CreateCustomer,
    CreateSubscription,
    DaysUntilDue,
    ItemFields,
    PriceData,
)

from .records import Itinerary, Move

# A provider may want a day's notice of a cancellation. The rest is time to finish after a fault.
LEAST_NOTICE_SECONDS = 26 * 3600
DEFAULT_DAYS_UNTIL_DUE = 30
_CUSTOMER_TO_COME = "pending"


class Destination(Strict, kw_only=True):
    """Where a subscription moves to. Payment methods do not move: name one, or choose `send_invoice`."""

    account: Name
    customer: (
        Annotated[Name, Meta(description="By default, made from the source's email and name.")] | None
    ) = None
    collection_method: CollectionMethod = "charge_automatically"
    days_until_due: DaysUntilDue | None = None
    default_payment_method: Name | None = None


class MovePlanner:
    def __init__(self, tenant: Tenant, source: str, destination: Destination) -> None:
        self.tenant, self.source, self.destination = tenant, ids.parse(tenant, source), destination
        self.target: Account = tenant.account(destination.account)
        if self.target is self.source.account:
            raise InvalidRequest(f"The subscription is already on {self.target.name}.", param="account")
        self.customer = None
        if destination.customer:
            self.customer = ids.parse(tenant, destination.customer, "customer", home=self.target)
            if self.customer.account is not self.target:
                raise InvalidRequest(f"The customer must be on {self.target.name}.", param="customer")
        if destination.days_until_due is not None and destination.collection_method != "send_invoice":
            raise InvalidRequest("days_until_due goes only with send_invoice.", param="days_until_due")
        self.blockers: list[Finding] = []
        self.warnings: list[Finding] = []

    async def plan(self) -> tuple[Move, Itinerary | None]:
        """The itinerary is None when something blocks the move."""
        departure = await self.source.account.adapter.departure(self.source.id)
        self.blockers += departure.blockers
        self.warnings += departure.warnings
        self._check_subscription(departure)
        items: list[ItemFields] = []
        for item in departure.items:
            if fields := await self._item(item, departure, items):
                items.append(fields)
        subscription = self._subscription(departure, items)
        if not self.blockers:
            await self._rehearse(subscription, departure)
        move = Move(
            source=str(self.source),
            starts_at=departure.paid_until,
            items=[self._shown(fields) for fields in items],
            blockers=self.blockers,
            warnings=list(dict.fromkeys(self.warnings)),
        )
        if self.blockers:
            return move, None
        known = departure.customer
        return move, Itinerary(
            move=move,
            source_account=self.source.account.name,
            source=self.source.id,
            target_account=self.target.name,
            customer=None
            if self.customer
            else CreateCustomer(email=known.email or None, name=known.name or None),
            subscription=subscription,
        )

    def _check_subscription(self, departure: Departure) -> None:
        state, end, wanted = departure.subscription, departure.paid_until, self.destination
        running = state.status in ("active", "trialing")
        monthly = state.recurring and state.recurring.interval in ("month", "year")
        checks = (
            (
                state.status in ("past_due", "incomplete"),
                "arrears",
                "An invoice is unpaid. Collect it first.",
            ),
            (
                not running and state.status not in ("past_due", "incomplete"),
                "status",
                f"It is {state.status}.",
            ),
            (running and state.cancel_at, "scheduled_end", "It is set to end. Resume it first."),
            (
                running and (end is None or end - departure.now < LEAST_NOTICE_SECONDS),
                "period_ends_soon",
                "Its period ends within 26 hours. Move it after the renewal.",
            ),
            (not state.recurring, "interval", "Its items do not share one regular interval."),
            (
                running and monthly and not departure.billing_day,
                "billing_day",
                "Its billing day is about to change.",
            ),
            (not 0 < len(departure.items) <= 100, "items", "A move takes from 1 to 100 items."),
            (
                wanted.collection_method == "charge_automatically" and not wanted.default_payment_method,
                "payment_method",
                "Payment methods do not move. Give default_payment_method, or choose send_invoice.",
            ),
            (
                not (self.customer or departure.customer.email),
                "customer",
                "The customer has no email to make a new one from. Give customer.",
            ),
        )
        found = {blocker.code for blocker in self.blockers}
        self.blockers += [
            Finding(code, detail) for failed, code, detail in checks if failed and code not in found
        ]
        if state.status == "trialing":
            self.warnings.append(
                Finding("trial", "The trial runs out on the source; the target starts after it.")
            )
        if not self.customer:
            self.warnings.append(Finding("customer", "The new customer gets only the email and the name."))

    async def _item(self, item: Item, departure: Departure, earlier: list[ItemFields]) -> ItemFields | None:
        name, price = ids.qualify(self.source.account, item.subscription, item.id), item.price
        taxes = [self._tax_rate(rate) for rate in item.tax_rates]
        checks = (
            (price.usage_type != "licensed", "metered_price", "It is billed by usage."),
            (price.billing_scheme != "per_unit", "tiered_price", "Its price has tiers."),
            (
                price.currency != departure.subscription.currency,
                "price",
                "Its price is in several currencies.",
            ),
            (item.discounts, "discount", "It has a discount."),
            (item.current_trial, "trial", "It is on a trial."),
            (item.billing_thresholds, "billing_thresholds", "It has a billing threshold."),
            (
                item.transfer_behavior in ("automatic", "owner"),
                "transfer",
                "Its money goes to owners known only here.",
            ),
            (None in taxes, "tax", f"Its tax rate needs an alias that {self.target.name} has too."),
        )
        self.blockers += [Finding(code, detail, name) for failed, code, detail in checks if failed]
        if price.exact is None or item.quantity is None:
            return None
        if taxes:
            self.warnings.append(
                Finding("tax", "Tax rates are matched by alias; their percentages are not compared.")
            )
        ahead = [step for step in item.schedule if step.effective_at > departure.now]
        fields = ItemFields(
            quantity=item.quantity,
            type="rent" if item.type == "rent" else "product" if item.type == "product" else "charge",
            description=(item.description or "")[:500] or UNSET,
            unit=item.unit or UNSET,
            # Both are spelled out, because the target's defaults could send or tax the money differently.
            transfer_behavior="none",
            tax_rates=[rate for rate in taxes if rate],
            tax_percent=UNSET if taxes else item.tax_percent or UNSET,
            schedule=ahead or UNSET,
            metadata=self._metadata(item.metadata, name) or UNSET,
        )
        return await self._priced(fields, item, name, {other.price for other in earlier if other.price})

    async def _priced(self, fields: ItemFields, item: Item, name: str, taken: set[str]) -> ItemFields:
        """Through the item's alias if the target's means the same money, or else inline."""
        price, alias = item.price, aliases.price_alias(self.source.account, item.price)
        data = PriceData(unit_amount=price.unit_amount)
        if price.unit_amount is None:
            data.unit_amount_decimal = price.unit_amount_decimal
        if alias in self.target.prices:
            named = aliases.resolve(self.target, ItemFields(price=alias or ""))
            if fields.description is UNSET:
                fields.description = named.description
            if named.price_data and named.price_data.exact == price.exact:
                return structs.replace(
                    fields, price_data=structs.replace(data, alias=alias, product=named.price_data.product)
                )
            if named.price and named.price not in taken and await self._charges_the_same(named.price, item):
                return structs.replace(fields, price=named.price)
        if alias:
            detail = f"{self.target.name} has no alias {alias} at the same amount, so the price is inline."
            self.warnings.append(Finding("inline_price", detail, name))
        return structs.replace(fields, price_data=data)

    async def _charges_the_same(self, price_id: str, item: Item) -> bool:
        try:
            other = await self.target.adapter.get_price(price_id)
        except (ProviderRejected, Unsupported):
            return False
        terms = ("exact", "currency", "recurring", "usage_type", "billing_scheme")
        return all(getattr(other, term) == getattr(item.price, term) for term in terms)

    def _tax_rate(self, rate: str) -> str | None:
        return self.target.tax_rates.get(aliases.tax_alias(self.source.account, rate) or "")

    def _metadata(self, metadata: dict[str, str], item: str | None = None) -> dict[str, str | None]:
        fitting = [(key, value) for key, value in metadata.items() if len(key) <= 40 and len(value) <= 500][
            :40
        ]
        if len(fitting) < len(metadata):
            self.warnings.append(
                Finding("metadata", "Metadata beyond the gateway's limits does not move.", item)
            )
        return dict(fitting)

    def _subscription(self, departure: Departure, items: list[ItemFields]) -> CreateSubscription:
        state, wanted = departure.subscription, self.destination
        days = wanted.days_until_due
        if days is None and wanted.collection_method == "send_invoice":
            days = DEFAULT_DAYS_UNTIL_DUE if state.days_until_due is None else state.days_until_due
        monthly = state.recurring and state.recurring.interval in ("month", "year")
        return CreateSubscription(
            customer=self.customer.id if self.customer else _CUSTOMER_TO_COME,
            items=items,
            currency=state.currency,
            recurring=state.recurring,
            collection_method=wanted.collection_method,
            days_until_due=days,
            default_payment_method=wanted.default_payment_method,
            start_date=departure.paid_until,
            billing_day=departure.billing_day if monthly else None,
            metadata=self._metadata(state.metadata),
        )

    async def _rehearse(self, subscription: CreateSubscription, departure: Departure) -> None:
        """Planning only reads, so each adapter can say now what it would refuse later."""
        ending = Cancel(subscription=self.source.id, at=departure.paid_until or "period_end")
        try:
            await self.target.adapter.plan(subscription, "rehearsal")
            await self.source.account.adapter.plan(ending, "rehearsal")
        except (InvalidRequest, ProviderRejected, Unsupported) as refusal:
            problem = refusal.problem
            self.blockers.append(
                Finding("unsupported", ": ".join(filter(None, (problem.param, problem.detail))))
            )

    def _shown(self, fields: ItemFields) -> ItemFields:
        """In the words that the caller would use to make the item."""
        taxes = [aliases.tax_alias(self.target, rate) or rate for rate in fields.tax_rates or ()]
        shown = structs.replace(fields, tax_rates=taxes)
        if fields.price_data and fields.price_data.alias:
            return structs.replace(
                shown,
                price=fields.price_data.alias,
                price_data=structs.replace(fields.price_data, alias=None),
            )
        if fields.price:
            shown.price = aliases.alias_of_id(self.target, fields.price) or fields.price
        return shown
