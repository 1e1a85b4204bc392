"""One customer's life, as writes that each leave their own trace in a simulator's ledger."""

import asyncio
import itertools
import random
import time
from contextlib import suppress

from providers.simulation import Json, Simulator
from tests.harness import DAY

from .client import Client, Effect, Write
from .judge import quantity_mark

DECLINING_CARD = "pm_card_chargeCustomerFail"
_PAYMENT_BEHAVIORS = (
    "allow_incomplete",
    "default_incomplete",
    "error_if_incomplete",
    "pending_if_incomplete",
)


class Story:
    def __init__(self, name: str, simulator: Simulator, client: Client, writes: list[Write]) -> None:
        self.name, self.simulator, self.client, self.writes = name, simulator, client, writes
        self.provider, self.on_stripe = simulator.name, simulator.name == "stripe"
        self.dice, self.marks = (
            random.Random(name),
            (f"{self.provider}-{name}-{n}" for n in itertools.count()),
        )
        self.subscription = self.subscription_mark = ""
        self.items: list[str] = []
        self.quantities = itertools.count(2)
        self.tasks = asyncio.TaskGroup()
        self.under_way: list[Write] = []
        self.stuck = False

    async def play(self) -> None:
        async with self.tasks:
            if not await self._subscribe():
                return
            if self.on_stripe and self._chance(0.4):
                card = {"subscription": _bare(self.subscription), "payment_method": DECLINING_CARD}
                self.simulator.control("set_card", card)
            for _ in range(self.dice.randint(2, 6)):
                await asyncio.gather(*(self._change_items() for _ in range(self.dice.choice((1, 1, 2, 3)))))
            await self._end()

    async def _subscribe(self) -> bool:
        mark = next(self.marks)
        body: Json = {"account": self.provider, "email": f"{mark}@example.com", "metadata": {"mark": mark}}
        made = self._effect("customer.created", mark)
        if not (customer := await self._write("create customer", "POST", "/v1/customers", body, made)):
            return False
        self.subscription_mark = mark = next(self.marks)
        body = {
            "customer": customer["id"],
            "items": [{"price": "pro"}],
            "currency": "gbp",
            "recurring": {"interval": "month"},
            "default_payment_method": "pm_card_visa",
            "metadata": {"mark": mark},
        }
        if self.on_stripe and self._chance(0.05):
            body |= {"default_payment_method": DECLINING_CARD, "payment_behavior": "error_if_incomplete"}
        made = self._effect("subscription.created", mark)
        if subscription := await self._write("create subscription", "POST", "/v1/subscriptions", body, made):
            self.subscription = subscription["id"]
        return bool(subscription)

    async def _change_items(self) -> None:
        terms: Json = {}
        if self.on_stripe and self._chance(0.5):
            behavior = self.dice.choice(_PAYMENT_BEHAVIORS)
            terms = {"proration_behavior": "always_invoice", "payment_behavior": behavior}
        may_park = terms.get("payment_behavior") == "pending_if_incomplete"
        if self._chance(0.25):
            drawn = [self._draw_change(may_park) for _ in range(3 if self.on_stripe else 1)]
            # An item may be named only once.
            changes = {change.get("item", effect): (change, effect) for change, effect in drawn}.values()
            body = {"changes": [change for change, _ in changes], **terms}
            path = f"/v1/subscriptions/{self.subscription}/changes"
            await self._write("changes", "POST", path, body, *(effect for _, effect in changes))
            return
        fields, effect = self._draw_change(may_park)
        action, path = fields.pop("action"), f"/v1/subscription_items/{fields.pop('item', '')}".rstrip("/")
        if action == "remove":
            query = "&".join(f"{name}={value}" for name, value in terms.items())
            await self._write("remove item", "DELETE", f"{path}?{query}", None, effect)
        elif action == "update":
            await self._write("update item", "PATCH", path, fields | terms, effect)
        else:
            body = {"subscription": self.subscription, **fields, **terms}
            if item := await self._write("add item", "POST", path, body, effect):
                self.items.append(item["id"])

    def _draw_change(self, may_park: bool) -> tuple[Json, Effect]:
        action = self.dice.choice(("add", "update", "update", "remove")) if self.items else "add"
        if action == "remove":
            # A removal can carry no mark, so no item is given two.
            item = self.items.pop(self.dice.randrange(len(self.items)))
            return {"action": action, "item": item}, self._effect("item.deleted", _bare(item))
        change: Json = {"action": action, "quantity": next(self.quantities)}
        if self.on_stripe:  # A pending update cannot carry metadata.
            mark = quantity_mark(_bare(self.subscription), change["quantity"])
        else:
            mark = next(self.marks)
            change["metadata"] = {"mark": mark}
        if action == "update":
            return change | {"item": self.dice.choice(self.items)}, self._effect("item.updated", mark)
        if may_park:  # Nor an inline price.
            change["price"] = self.dice.choice(("price_seat", "price_storage", "legacy-plan"))
        else:
            change |= {"price_data": {"unit_amount": self.dice.randint(100, 5000)}, "description": "Extra"}
        return change, self._effect("item.created", mark)

    async def _end(self) -> None:
        path, bare = f"/v1/subscriptions/{self.subscription}", _bare(self.subscription)
        # These carry no mark either. They run in turn, so their number tells.
        updated = self._effect("subscription.updated", bare)
        if self._chance(0.25):
            other = "yorlet" if self.on_stripe else "stripe"
            target = Effect(other, "subscription.created", self.subscription_mark)
            body: Json = {"account": other, "collection_method": "send_invoice"}
            await self._write("move", "POST", f"{path}/move", body, target, updated)
            return
        if self._chance(0.7):
            at = self.dice.choice(("period_end", int(time.time()) + 10 * DAY))
            body = {"at": at, "cancellation_details": {"comment": "Too dear"}}
            if await self._write("cancel later", "POST", f"{path}/cancel", body, updated):
                await self._write("resume", "POST", f"{path}/resume", None, updated)
        method, path = self.dice.choice((("DELETE", path), ("POST", f"{path}/cancel")))
        await self._write("cancel now", method, path, None, self._effect("subscription.canceled", bare))

    async def _write(
        self, kind: str, method: str, path: str, body: Json | None, *effects: Effect
    ) -> Json | None:
        """The resource, if the write is said to have applied."""
        if self.stuck:  # It would only wait as long again.
            return None
        write = Write(kind, self.provider, next(self.marks), method, path, body, list(effects))
        self.writes.append(write)
        callers, meek, repeats = 2 if self._chance(0.15) else 1, self._chance(0.5), self._chance(0.1)
        self.under_way.append(write)
        await asyncio.gather(*(self.client.send(write, takes_no_for_an_answer=meek) for _ in range(callers)))
        self.under_way.remove(write)
        self.stuck |= None in write.verdicts
        if not (answer := write.acknowledgement):
            return None
        if repeats:
            await self.client.send(write)
        if answer.status == 202:
            self.tasks.create_task(self._pay(answer.body["payment"].get("invoice"), self.dice.random() * 3))
            return None
        return answer.body

    async def _pay(self, invoice: str | None, delay: float) -> None:
        """While later writes go on, one of which may void the invoice first."""
        await asyncio.sleep(delay)
        # A payment could overwrite an update that is in doubt, and then no reading could settle that.
        while any(each.action == "item.updated" for write in self.under_way for each in write.effects):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        with suppress(ValueError):
            self.simulator.control("pay_invoice", {"invoice": invoice and _bare(invoice)})

    def _effect(self, action: str, subject: str) -> Effect:
        return Effect(self.provider, action, subject)

    def _chance(self, probability: float) -> bool:
        return self.dice.random() < probability


def _bare(identifier: str) -> str:
    return identifier.rpartition(":")[2]
