from typing import Annotated

from msgspec import Meta

from gateway.operations.records import Operation, Status, parse_record
from gateway.store.operations import is_id
from gateway.tenancy import ids
from providers.core.errors import InvalidRequest, NotFound
from providers.core.values import Name

from .answers import Answer, Page, Paging, ok, page
from .caller import Caller
from .routing import route


class OperationFilter(Paging, kw_only=True):
    subscription: Annotated[Name, Meta(description="Only writes to this subscription.")] | None = None
    status: Annotated[Status, Meta(description="Only operations that stand like this.")] | None = None


@route("GET", "/v1/operations", {200: Page[Operation]})
async def list_operations(caller: Caller, query: OperationFilter) -> Answer:
    """List the record of writes, newest first.

    Filter by `status=unknown` to find the writes whose outcome is still open.
    """
    subscription = query.subscription
    # A whole id is taken as it is: its account may have left the config.
    if subscription and ":" not in subscription:
        subscription = str(ids.parse(caller.tenant, subscription, "subscription"))
    if query.starting_after and not is_id(query.starting_after):
        raise InvalidRequest("This is not an operation's id.", param="starting_after")
    records = await caller.gateway.operations.newest(
        query.limit + 1,
        tenant=caller.tenant.name,
        subscription=subscription,
        status=query.status,
        before=query.starting_after,
    )
    return page([parse_record(stored).operation for stored in records], query.limit)


@route("GET", "/v1/operations/{id}", {200: Operation})
async def get_operation(caller: Caller, id: str) -> Answer:
    """Read the record of one write.

    It holds the request, each attempt at the provider and the outcome, and changes as the write settles.
    """
    stored = await caller.gateway.operations.get(id)
    if stored is None or (record := parse_record(stored)).tenant != caller.tenant.name:
        raise NotFound("There is no such operation. Settled ones expire after retention_days.")
    return ok(record.operation)
