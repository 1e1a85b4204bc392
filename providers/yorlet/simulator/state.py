"""One Yorlet account's objects and modes, and how a change to them is made known."""

import heapq
from typing import Any, Literal

from msgspec import UnsetType

from providers.simulation import Json, Simulator
from providers.yorlet.simulator.errors import Refusal, find

MetadataMode = Literal["merge", "replace"]
QueryMode = Literal["ignore", "refuse"]


class YorletState(Simulator):
    def __init__(
        self,
        documented_only: bool = False,
        metadata: MetadataMode = "merge",
        unknown_query: QueryMode = "ignore",
        page_size: int = 100,
        idempotency: bool = True,
    ) -> None:
        super().__init__()
        self.documented_only = documented_only
        self.metadata = metadata
        self.unknown_query = unknown_query
        self.page_size = page_size
        self.idempotency = idempotency

        self.customers: dict[str, Json] = {}
        self.subscriptions: dict[str, Json] = {}
        self.items: dict[str, Json] = {}
        self.items_by_subscription: dict[str, dict[str, Json]] = {}
        self.invoices: dict[str, Json] = {}
        self.answers_by_key: dict[str, tuple[object, bytes]] = {}
        # A heap of (time, subscription id), so that a tick looks only at what is due.
        self.agenda: list[tuple[int, str]] = []
        # Of the request being handled; None for what the clock does.
        self.request_id: str | None = None
        self.idempotency_key: str | None = None

    def editable_subscription(self, id: str, param: str = "id") -> Json:
        subscription = find(self.subscriptions, id, param)
        if subscription["status"] == "canceled":  # Our choice.
            raise Refusal(f"Subscription {id} is canceled and cannot be changed.", param)
        return subscription

    def updated_metadata(self, current: Json, sent: dict[str, str] | UnsetType) -> Json:
        """Whether metadata merges, and how a key is removed, are not documented: hence the modes."""
        if isinstance(sent, UnsetType):
            return current
        metadata = current | sent if self.metadata == "merge" else sent
        return {key: value for key, value in metadata.items() if value or self.documented_only}

    def wake(self, subscription_id: str, time: int | None) -> None:
        if time is not None:
            heapq.heappush(self.agenda, (time, subscription_id))

    def record_write(self, action: str, resource: Json, **facts: Any) -> None:
        self.record(
            action,
            id=resource["id"],
            idempotency_key=self.idempotency_key,
            metadata=resource["metadata"],
            **facts,
        )

    def update(self, resource: Json, changes: Json, verb: str = "updated") -> None:
        previous = {key: resource[key] for key, value in changes.items() if resource[key] != value}
        resource.update(changes)
        if previous:
            self.announce(resource, verb, previous if verb == "updated" else None)

    def announce(self, resource: Json, verb: str, previous: Json | None = None) -> None:
        """The envelope is documented. Event names are inferred from `customer.created`."""
        self.emit(
            {
                "id": self.new_id("evt"),
                "object": "event",
                "created": self.now,
                "type": f"{resource['object']}.{verb}",
                "data": {"object": resource, "previous_attributes": previous},
                "request": {
                    "id": self.request_id,
                    "idempotency_key": self.idempotency_key,
                    "from_dashboard": False,
                    "customer_portal": False,
                },
            }
        )
