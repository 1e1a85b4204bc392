"""Everything the simulated account holds, and its ties to the outside."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from .model import Customer, Invoice, Price, Product, Subscription

API_VERSION = "2026-08-26.dahlia"


@dataclass
class Account:
    now: int
    new_id: Callable[[str], str]
    emit: Callable[[dict[str, Any]], None]
    record: Callable[..., None]
    idempotency_key: str | None = None  # of the request in hand, for the ledger and for events
    customers: dict[str, Customer] = field(default_factory=dict)
    products: dict[str, Product] = field(default_factory=dict)
    prices: dict[str, Price] = field(default_factory=dict)
    subscriptions: dict[str, Subscription] = field(default_factory=dict)
    subscription_of_item: dict[str, Subscription] = field(default_factory=dict)
    invoices: dict[str, Invoice] = field(default_factory=dict)
    previews: dict[str, Invoice] = field(default_factory=dict)
    _timers: list[tuple[int, int, Callable[[], None]]] = field(default_factory=list)
    _timer_order: "count[int]" = field(default_factory=count)

    def at(self, time: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time, next(self._timer_order), action))

    def run_until(self, time: int) -> None:
        """Each timer sees its own time, so one long jump of the clock equals many short ones."""
        while self._timers and self._timers[0][0] <= time:
            self.now, _, action = heapq.heappop(self._timers)
            action()
        self.now = time

    def log(self, action: str, id: str, metadata: dict[str, str], **facts: Any) -> None:
        defaults = {"subscription": None, "quantity": None, "idempotency_key": self.idempotency_key}
        self.record(action, id=id, metadata=metadata, **(defaults | facts))

    def announce(self, type: str, subject: dict[str, Any], **data: Any) -> None:
        self.emit(
            {
                "id": self.new_id("evt"),
                "object": "event",
                "api_version": API_VERSION,
                "created": self.now,
                "data": {"object": subject, **data},
                "livemode": False,
                "pending_webhooks": 1,
                "request": {"id": None, "idempotency_key": self.idempotency_key},
                "type": type,
            }
        )
