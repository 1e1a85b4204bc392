"""Sends a plan and finds out what it really did. A 200 from Stripe proves neither payment nor application."""

from contextlib import suppress

import msgspec
from msgspec import structs

from providers.core import rules
from providers.core.errors import (
    VERDICTS,
    BillingError,
    NotFound,
    OutcomeUnknown,
    PaymentFailed,
    ProviderError,
    ProviderRejected,
)
from providers.core.metadata import STAMP
from providers.core.objects import Item, ItemList, Payment
from providers.core.plans import Applied, Call, Doubt, Failed, Outcome, Parked, Plan, Resend
from providers.core.writes import (
    Add,
    Cancel,
    Change,
    ChangeItems,
    CreateCustomer,
    CreateSubscription,
    Remove,
    Resume,
    Update,
)
from providers.http import Unanswered

from . import responses, wire
from .api import Api
from .errors import is_stored_failure
from .planning import Notes

# Stripe remembers a key for 24 hours. The last hour is margin for clocks and for a replay in flight.
KEY_LIFETIME = 24 * 3600
REPLAY_WINDOW = 23 * 3600

_NO_PAYMENT = Payment(status="not_required")
_LAPSED = "The invoice was not paid, so Stripe dropped the change. Make it again."


class _Overtaken(OutcomeUnknown):
    """Someone else has changed what the write was about, so the state no longer tells its outcome."""


class Execution:
    """One plan's way to its outcome."""

    def __init__(self, api: Api, plan: Plan) -> None:
        self.api, self.plan = api, plan
        self.notes = msgspec.convert(plan.notes, Notes)

    async def apply(self) -> Applied | Parked:
        write, call = self.plan.write, self.plan.call
        for setup in self.plan.setup:
            await self._make_product(setup)
        if call is None:
            assert isinstance(write, Cancel | Resume), "every other write has a call"
            return Applied(responses.subscription(await self.api.subscription(write.subscription)))
        if isinstance(write, ChangeItems) and write.single:
            return await self._apply_to_item(write, call)
        if isinstance(write, CreateCustomer):
            return Applied(
                responses.customer(await self.api.http.write(call, wire.Customer, deduplicated=True))
            )
        subscription = await self.api.http.write(call, wire.Subscription, deduplicated=call.method == "POST")
        if isinstance(write, ChangeItems):
            return await self._items_outcome(write, subscription)
        return await self._subscription_outcome(subscription)

    async def settle(self, doubt: Doubt) -> Outcome | Resend:
        if self.plan.call is None or self.plan.call.method == "DELETE":
            # A DELETE has no key, but a second one can only find the object gone.
            return await self._read_back() or Resend()
        finished = doubt.age > KEY_LIFETIME
        if doubt.age < REPLAY_WINDOW:
            try:
                return await self.apply()
            except VERDICTS as verdict:
                with suppress(_Overtaken):
                    if outcome := await self._read_back():
                        return outcome
                return Failed(verdict.problem)
            except Unanswered as silence:
                finished = is_stored_failure(silence.reply)
        if outcome := await self._read_back():
            return outcome
        if finished and doubt.landed:
            return Failed(
                ProviderError("Stripe failed, and reading back shows no change. Try again.").problem
            )
        raise OutcomeUnknown("Stripe has given no verdict, and does not show the change yet.")

    async def follow(self, invoice_id: str) -> Outcome:
        write = self.plan.write
        assert isinstance(write, ChangeItems), "only item changes are parked"
        # In this order, a payment between the two reads cannot look like a lapse.
        subscription = await self.api.snapshot(write.subscription)
        invoice = await self.api.invoice(invoice_id)
        payment = responses.invoice(invoice).payment
        pending = subscription.pending_update is not None
        if invoice.status == "paid" and not (
            pending and wire.id_of(subscription.latest_invoice) == invoice_id
        ):
            return Applied(self._result(write, subscription), payment)
        if pending and invoice.status != "void":
            return Parked(payment)
        return Failed(PaymentFailed(_LAPSED).problem, structs.replace(payment, status="failed"))

    async def _make_product(self, call: Call) -> None:
        try:
            await self.api.http.read(call, wire.Object)
        except ProviderRejected as error:
            fault = error.problem.provider_error
            if not fault or fault.code != "resource_already_exists":
                raise

    async def _apply_to_item(self, write: ChangeItems, call: Call) -> Applied | Parked:
        parks = write.terms.payment_behavior == "pending_if_incomplete"
        item = None
        if parks or call.method == "DELETE":
            # What Stripe answers for a parked change is not documented, so nothing is taken from it.
            await self.api.http.write(call, dict, deduplicated=call.method == "POST")
            if not parks:
                item = structs.replace(self.plan.before[0], deleted=True)
        else:
            item = responses.item(await self.api.http.write(call, wire.Item, deduplicated=True))
        if item and not self.notes.may_invoice and self.notes.intervals == [str(item.price.recurring)]:
            return Applied(item)
        try:
            subscription = await self.api.snapshot(write.subscription, "latest_invoice")
        except BillingError:
            if item is None:
                raise OutcomeUnknown(
                    "Stripe took the change, but has not said whether it is parked."
                ) from None
            return Applied(item, Payment(status="unknown"))
        if item:
            return Applied(item, await self._payment(subscription))
        outcome = await self._items_outcome(write, subscription)
        # A replay gets the first 200 even if the change was parked then and has lapsed since.
        unpaid = isinstance(outcome, Applied) and outcome.payment.status in ("failed", "unknown")
        if unpaid and not self._has_applied(write, subscription):
            raise PaymentFailed(_LAPSED)
        return outcome

    async def _items_outcome(self, write: ChangeItems, subscription: wire.Subscription) -> Applied | Parked:
        payment = await self._payment(subscription)
        if self._is_parked(write, subscription):
            return Parked(payment)
        try:
            await self.api.complete(subscription)
        except BillingError:
            # The change applied. The answer says that its list is cut.
            return Applied(self._list(subscription), payment)
        return Applied(self._result(write, subscription), payment)

    async def _subscription_outcome(self, subscription: wire.Subscription) -> Applied:
        return Applied(responses.subscription(subscription), await self._payment(subscription))

    def _is_parked(self, write: ChangeItems, subscription: wire.Subscription) -> bool:
        # An earlier change may be the one that is pending; then this one raised no invoice.
        return (
            write.terms.payment_behavior == "pending_if_incomplete"
            and subscription.pending_update is not None
            and wire.id_of(subscription.latest_invoice) != self.notes.latest_invoice
        )

    async def _payment(self, subscription: wire.Subscription) -> Payment:
        """The state of the invoice that this write raised, if it raised one."""
        invoice = subscription.latest_invoice
        invoice_id = wire.id_of(invoice)
        if invoice_id is None or invoice_id == self.notes.latest_invoice:
            return _NO_PAYMENT
        if not isinstance(invoice, wire.Invoice) or invoice.status == "open":
            try:
                invoice = await self.api.invoice(invoice_id)
            except BillingError:
                return Payment(status="unknown", invoice=invoice_id)
        # A cancellation's final invoice can give the same reason as a renewal.
        final = isinstance(self.plan.write, Cancel) and self.plan.write.invoice_now
        if invoice.billing_reason in ("subscription_cycle", "subscription_threshold") and not final:
            # A renewal came in between, and hides any invoice of ours.
            return Payment(status="unknown") if self.notes.may_invoice else _NO_PAYMENT
        return responses.invoice(invoice).payment

    async def _read_back(self) -> Applied | Parked | None:
        """The write's effect as Stripe shows it now, or None if it shows none."""
        write = self.plan.write
        if isinstance(write, CreateCustomer):
            since = None if write.email else {"gte": self.notes.planned_at - 3600}
            customers = await self.api.every(
                "/v1/customers", wire.Page[wire.Customer], email=write.email, created=since
            )
            return next((Applied(responses.customer(c)) for c in customers if self._is_stamped(c)), None)
        if isinstance(write, CreateSubscription):
            return await self._find_subscription(write)
        subscription = await self.api.snapshot(write.subscription, "latest_invoice")
        if not isinstance(write, ChangeItems):
            done = rules.is_done(write, responses.subscription(subscription))
            return await self._subscription_outcome(subscription) if done else None
        if self._is_parked(write, subscription) or self._has_applied(write, subscription):
            return await self._items_outcome(write, subscription)
        return None

    def _has_applied(self, write: ChangeItems, subscription: wire.Subscription) -> bool:
        items = self._list(subscription).data
        if all(self._find(change, items) for change in write.changes):
            return True
        if all(self._is_untouched(change, items) for change in write.changes):
            return False
        raise _Overtaken("The subscription is neither as it was nor as this write would leave it.")

    async def _find_subscription(self, write: CreateSubscription) -> Applied | None:
        try:
            listed = await self.api.every(
                "/v1/subscriptions", wire.Page[wire.Subscription], customer=write.customer, status="all"
            )
        except (NotFound, ProviderRejected) as error:
            fault = error.problem.provider_error
            if fault and fault.code == "resource_missing":
                return None
            raise
        found = next(filter(self._is_stamped, listed), None)
        return await self._subscription_outcome(found) if found else None

    def _is_stamped(self, source: wire.Customer | wire.Subscription) -> bool:
        return source.metadata.get(STAMP) == self.plan.key

    def _find(self, change: Change, items: list[Item]) -> Item | None:
        """The item as a change would leave it, if the list shows that."""
        if isinstance(change, Remove):
            gone = all(item.id != change.item for item in items)
            removed = next(item for item in self.plan.before if item.id == change.item)
            return structs.replace(removed, deleted=True) if gone else None
        return next((item for item in self._concerned(change, items) if _shows(item, change)), None)

    def _concerned(self, change: Change, items: list[Item]) -> list[Item]:
        if isinstance(change, Add):
            return [item for item in items if item.id not in self.notes.items]
        return [item for item in items if item.id == change.item]

    def _is_untouched(self, change: Change, items: list[Item]) -> bool:
        now = [structs.replace(item, current_period=None) for item in self._concerned(change, items)]
        if isinstance(change, Update):
            return any(now == [structs.replace(item, current_period=None)] for item in self.plan.before)
        if isinstance(change, Remove):
            return bool(now)
        return all((item.price.id, item.quantity) in self.notes.parked for item in now)

    def _result(self, write: ChangeItems, subscription: wire.Subscription) -> Item | ItemList:
        items = self._list(subscription)
        if not write.single:
            return items
        change = write.changes[0]
        # An item that changed again before it was read is still the one this write was about.
        return self._find(change, items.data) or next(iter(self._concerned(change, items.data)), items)

    def _list(self, subscription: wire.Subscription) -> ItemList:
        return ItemList(
            [responses.item(item) for item in subscription.items.data], subscription.items.has_more
        )


def _shows(item: Item, change: Add | Update) -> bool:
    """An inline price of the old amount can still differ in its product or its tax."""
    data, price = change.price_data, item.price
    if data and not (
        data.product in (None, price.product)
        and data.tax_behavior in (None, price.tax_behavior or "unspecified")
    ):
        return False
    return not rules.unmet(change, item)
