from gateway.operations.admission import Job
from gateway.operations.move_planning import Destination, MovePlanner
from gateway.operations.moves import preview
from gateway.operations.records import Move

from .answers import Answer, ok
from .caller import Caller
from .routing import route


@route("POST", "/v1/subscriptions/{id}/move", {200: Move}, writes=True)
async def move_subscription(caller: Caller, id: str, body: Destination) -> Answer:
    """Move a subscription to another account.

    The target starts when the source's paid period ends, and the source is cancelled for that moment. Moving
    it to the same account again gives the first move.
    """

    async def resolve() -> Job:
        return Job.move(MovePlanner(caller.tenant, id, body))

    return await caller.write("move_subscription", body, resolve)


@route("POST", "/v1/subscriptions/{id}/move/preview", {200: Move})
async def preview_move(caller: Caller, id: str, body: Destination) -> Answer:
    """Plan a move, and see what would block it. Nothing is written."""
    return ok(await preview(MovePlanner(caller.tenant, id, body), caller.gateway.operations))
