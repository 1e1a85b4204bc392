"""Each tenant's events, in order."""

import re
from typing import Any, Literal

import msgspec
from msgspec import Struct

from gateway.store.database import Statement
from gateway.store.events import EventStore, StoredEvent, append_event
from gateway.tenancy.tenants import Config
from providers.core.errors import InvalidRequest

EventType = Literal[
    "subscription.updated",
    "subscription.ended",
    "subscription_item.created",
    "subscription_item.updated",
    "subscription_item.deleted",
    "payment.succeeded",
    "payment.failed",
    "operation.settled",
]

# An id holds its place in the feed, so it still works as a cursor once its event has expired.
_ID = re.compile(r"evt_([0-9]{12})_([0-9a-f]{12})")


class Event(Struct, kw_only=True, tag_field="object", tag="event"):
    """Something that happened. `data` is the subscription, item, payment or operation that `type` names."""

    id: str = ""
    type: EventType
    created: int = 0
    subscription: str | None
    data: dict[str, Any]


def announce(
    config: Config, tenant: str, type: EventType, subscription: str | None, data: Struct
) -> list[Statement]:
    """The statements that add an event to the feed and queue it for the tenant's endpoints."""
    record = msgspec.json.encode({"type": type, "subscription": subscription, "data": data}).decode()
    return append_event(tenant, record, config.tenants[tenant].endpoints if tenant in config.tenants else ())


def from_store(stored: StoredEvent) -> Event:
    event = msgspec.json.decode(stored.record, type=Event)
    event.id, event.created = f"evt_{stored.place:012}_{stored.nonce}", int(stored.created)
    return event


async def read(store: EventStore, tenant: str, after: str | None, limit: int) -> list[Event]:
    if after is None:
        return [from_store(stored) for stored in await store.events(tenant, 0, limit)]
    cursor = _ID.fullmatch(after)
    # A cursor from another feed would silently skip events.
    if cursor and int(cursor[1]) <= await store.feed_length(tenant):
        found = await store.events(tenant, int(cursor[1]), limit + 1)
        if not found or found[0].place > int(cursor[1]):
            return [from_store(stored) for stored in found[:limit]]
        if found[0].nonce == cursor[2]:
            return [from_store(stored) for stored in found[1:]]
    raise InvalidRequest("This is not the id of one of this tenant's events.", param="starting_after")
