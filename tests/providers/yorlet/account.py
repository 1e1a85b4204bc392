"""One Yorlet subscription, seen through the gateway and from inside the simulator."""

import json

JANUARY, FEBRUARY, MARCH, APRIL = 1_798_761_600, 1_801_440_000, 1_803_859_200, 1_806_537_600
ITEMS = "/v1/subscription_items"

_DEFAULT = {"documented_only": False, "metadata": "merge", "unknown_query": "ignore", "page_size": 100}
MODES = {
    "default": _DEFAULT,
    "documented_only": _DEFAULT | {"documented_only": True},
    "metadata_replaced": _DEFAULT | {"metadata": "replace"},
    "queries_refused": _DEFAULT | {"documented_only": True, "unknown_query": "refuse", "metadata": "replace"},
    "small_pages": _DEFAULT | {"page_size": 2},
}


def inline(amount):
    return {"price_data": {"unit_amount_decimal" if isinstance(amount, str) else "unit_amount": amount}}


def step(amount, at):
    return {"unit_amount": amount, "effective_at": at}


class Account:
    def __init__(self, world, api):
        self.world, self.api, self.yorlet = world, api, world.yorlet
        self.subscription = api.subscribe("yorlet")
        self.path = f"/v1/subscriptions/{self.subscription}"

    def add(self, **fields):
        return self._confirmed(self.api.add(self.subscription, **fields))

    def update(self, item, **fields):
        return self._confirmed(self.api.ok("PATCH", f"{ITEMS}/{item['id']}", fields))

    def read(self, item):
        return self.api.ok("GET", f"{ITEMS}/{item['id']}")

    def items(self):
        return self.api.items(self.subscription)

    def stored(self, item):
        """Yorlet's own object. Changing it is an edit in the dashboard."""
        return self.yorlet.items[item["provider_id"]]

    def last_body(self):
        return json.loads(self.world.writes("yorlet")[-1]["body"])

    def billed(self):
        periods = self.world.ledger("yorlet", "period.billed")
        return [each["amount"] for each in periods if self.subscription.endswith(each["subscription"])]

    def refusal(self, method, path, body=None):
        """The code and param of a request that is refused before any write."""
        writes = len(self.world.writes("yorlet"))
        problem = self.api.request(method, path, json=body).json()
        assert len(self.world.writes("yorlet")) == writes, problem
        return problem["code"], problem.get("param")

    def _confirmed(self, item):
        operation = item.pop("operation")
        assert (operation["payment"], operation.get("unconfirmed")) == ({"status": "not_required"}, None)
        return item
