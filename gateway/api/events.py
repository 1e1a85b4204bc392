from msgspec import Struct

from gateway.events import feed
from gateway.events.feed import Event

from .answers import Answer, Page, Paging, ok, page
from .caller import Caller
from .inputs import MAX_WEBHOOK_BYTES, read_body
from .routing import route


class Received(Struct):
    """The delivery is stored, or does not concern the gateway."""

    received: bool = True


@route("GET", "/v1/events", {200: Page[Event]})
async def list_events(caller: Caller, query: Paging) -> Answer:
    """List events, oldest first.

    A reader that passes the last id it saw as `starting_after` never misses one.
    """
    events = await feed.read(caller.gateway.events, caller.tenant.name, query.starting_after, query.limit + 1)
    return page(events, query.limit)


@route("POST", "/v1/webhooks/{tenant}/{account}", {200: Received}, needs_key=False)
async def receive_webhook(caller: Caller, tenant: str, account: str) -> Answer:
    """Take a provider's signed webhook.

    For providers to call, not applications. The signature stands in for a key.
    """
    body = await read_body(caller.receive, caller.headers, MAX_WEBHOOK_BYTES)
    await caller.gateway.inbox.accept(tenant, account, body, caller.headers)
    return ok(Received())
