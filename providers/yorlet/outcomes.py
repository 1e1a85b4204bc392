"""Sends a plan, and reads back what became of one whose reply was lost."""

from collections.abc import Iterable
from typing import TypeVar

from msgspec import structs

from providers.core import rules
from providers.core.errors import BillingError, NotFound, OutcomeUnknown
from providers.core.metadata import STAMP
from providers.core.objects import Item, ItemList
from providers.core.plans import Applied, Doubt, Plan, Resend
from providers.core.writes import Add, Cancel, ChangeItems, CreateCustomer, CreateSubscription, Remove, Resume

from . import responses, wire
from .api import Api

Stamped = TypeVar("Stamped", bound=wire.Object)


async def apply(api: Api, plan: Plan) -> Applied:
    write, call = plan.write, plan.call
    for setup in plan.setup:
        await api.http.read(setup, wire.Object)
    if call is None:
        assert isinstance(write, Cancel | Resume), "every other write has a call"
        return Applied(responses.subscription(await api.subscription(write.subscription)))
    if isinstance(write, CreateCustomer):
        return Applied(responses.customer(await api.http.write(call, wire.Customer, deduplicated=False)))
    if not isinstance(write, ChangeItems):
        return Applied(
            responses.subscription(await api.http.write(call, wire.Subscription, deduplicated=False))
        )
    if call.method == "DELETE":
        await api.http.write(call, wire.Object, deduplicated=False)
        return await _changed(api, write, _removed(plan))
    item = await api.http.write(call, wire.Item, deduplicated=False)
    return await _changed(api, write, responses.item(item, api.now()))


async def settle(api: Api, plan: Plan, doubt: Doubt) -> Applied | Resend:
    if applied := await _read_back(api, plan):
        return applied
    if doubt.landed:
        return Resend()
    raise OutcomeUnknown("Yorlet does not show the change, but it may still be on its way.")


async def list_items(api: Api, subscription: str) -> ItemList:
    page, now = await api.items(subscription), api.now()
    oldest_first = sorted(page.data, key=lambda item: item.created or 0)
    return ItemList([responses.item(item, now) for item in oldest_first], page.has_more)


async def _read_back(api: Api, plan: Plan) -> Applied | None:
    """The write's effect, or None if a complete read shows none."""
    write = plan.write
    if isinstance(write, ChangeItems):
        item = await _changed_item(api, plan, write)
        return await _changed(api, write, item) if item else None
    if isinstance(write, CreateCustomer):
        customers = await api.every("customers", wire.Page[wire.Customer])
        if customer := _stamped(customers, plan):
            return Applied(responses.customer(customer))
        _check_no_twin(customers.data, write, plan.notes["planned_at"])
        return None
    if isinstance(write, CreateSubscription):
        made = _stamped(
            await api.every("subscriptions", wire.Page[wire.Subscription], customer=write.customer), plan
        )
        return Applied(responses.subscription(made)) if made else None
    subscription = responses.subscription(await api.subscription(write.subscription))
    return Applied(subscription) if rules.is_done(write, subscription) else None


async def _changed_item(api: Api, plan: Plan, write: ChangeItems) -> Item | None:
    (change,) = write.changes
    if isinstance(change, Add):
        added = _stamped(await api.items(write.subscription), plan)
        return responses.item(added, api.now()) if added else None
    try:
        current = await api.item(change.item)
    except NotFound:
        if isinstance(change, Remove):
            return _removed(plan)
        raise
    stamped = not isinstance(change, Remove) and current.note(STAMP) == plan.key
    return responses.item(current, api.now()) if stamped else None


def _stamped(page: wire.Page[Stamped], plan: Plan) -> Stamped | None:
    found = next((entry for entry in page.data if entry.note(STAMP) == plan.key), None)
    if found is None and page.has_more:
        raise OutcomeUnknown("Yorlet gives only part of the list that would show it.")
    return found


def _check_no_twin(customers: Iterable[wire.Customer], write: CreateCustomer, planned_at: int) -> None:
    """That creating a customer keeps its metadata is only inferred, so a missing stamp may prove nothing."""
    for customer in customers:
        if (
            customer.email == write.email
            and not customer.note(STAMP)
            and (customer.created or 0) >= planned_at
        ):
            raise OutcomeUnknown(
                f"{customer.id} is new and has the same email, but does not carry our stamp."
            )


def _removed(plan: Plan) -> Item:
    return structs.replace(plan.before[0], deleted=True)


async def _changed(api: Api, write: ChangeItems, item: Item) -> Applied:
    if write.single:
        return Applied(item)
    try:
        items = await list_items(api, write.subscription)
    except BillingError:
        # The change applied. The answer says that its list is cut.
        items = ItemList([], has_more=True)
    known = {each.id: each for each in (*items.data, item)}
    return Applied(ItemList([each for each in known.values() if not each.deleted], items.has_more))
