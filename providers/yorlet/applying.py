"""Sends a plan, and says what it did."""

from msgspec import structs

from providers.core.errors import BillingError, within
from providers.core.objects import Item, ItemList
from providers.core.plans import Applied, Plan
from providers.core.writes import Cancel, ChangeItems, CreateCustomer, Resume

from . import responses, wire
from .api import Api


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
        return await changed(api, write, removed(plan))
    prefix, _ = next(write.entries())
    with within(prefix):
        item = await api.http.write(call, wire.Item, deduplicated=False)
    return await changed(api, write, responses.item(item, api.now()))


def removed(plan: Plan) -> Item:
    return structs.replace(plan.before[0], deleted=True)


async def changed(api: Api, write: ChangeItems, item: Item) -> Applied:
    if write.single:
        return Applied(item)
    try:
        items = responses.item_list(await api.items(write.subscription), api.now())
    except BillingError:
        # The change applied. The answer says that its list is cut.
        items = ItemList([], has_more=True)
    known = {each.id: each for each in (*items.data, item)}
    return Applied(ItemList([each for each in known.values() if not each.deleted], items.has_more))
