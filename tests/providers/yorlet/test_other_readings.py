"""Readings of what Yorlet leaves undocumented that the simulator has no mode for."""

import json

import msgspec
import pytest

from providers.simulation import Request
from tests.providers.yorlet.account import ITEMS, MARCH, inline, step


@pytest.fixture
def rewrite(account, monkeypatch):
    """Edit each item write's body before the simulator sees it. An edit may return a reply instead."""
    usual = account.yorlet.handle

    def install(edit):
        def handle(request):
            if request.method != "POST" or not request.path.startswith(ITEMS):
                return usual(request)
            body = json.loads(request.body)
            early = edit(body, account.yorlet.items.get(request.path.rpartition("/")[2]))
            encoded = msgspec.json.encode(body)
            return early or usual(
                Request(request.method, request.path, request.query, request.headers, encoded)
            )

        monkeypatch.setattr(account.yorlet, "handle", handle)

    return install


def test_a_default_tax_is_never_picked_up(account, rewrite):
    rewrite(lambda body, _: body.update(price_data={"tax_percent": 20} | body["price_data"]))
    item = account.add(**inline(1000))
    assert (item["tax_percent"], account.update(item, quantity=2)["tax_percent"]) == (None, None)
    assert account.add(price="price_seat", tax_rates=[])["tax_percent"] is None


def test_a_percentage_that_echoes_the_rate_can_be_sent_back_and_goes_with_it(account):
    item = account.add(**inline(1000), tax_rates=["vat"])
    account.stored(item)["price_data"]["tax_percent"] = 20
    assert account.update(item, tax_rates=["vat"], tax_percent=20, quantity=2)["amount"] == 2000
    assert account.update(item, tax_rates=[])["tax_percent"] is None


def test_a_schedule_that_is_added_to_is_not_sent_needlessly_and_never_passes_in_silence(account, rewrite):
    item = account.add(**inline(1000), quantity=2, schedule=[step(1200, MARCH)])

    def append(body, stored):
        if "schedule" in body:
            body["schedule"] = stored["schedule"] + body["schedule"]

    rewrite(append)
    assert account.update(item, schedule=item["schedule"])["schedule"] == item["schedule"]
    answer = account.api.ok("PATCH", f"{ITEMS}/{item['id']}", {"quantity": 3})
    assert answer["operation"]["unconfirmed"] == ["schedule"]


def test_a_key_is_removed_by_null_where_an_empty_value_is_refused(account, rewrite):
    item = account.add(**inline(1000), quantity=3, metadata={"a": "1", "b": "2"})

    def wants_null(body, _):
        if "" in body["metadata"].values():
            refusal = account.yorlet.error(400, "A value may not be empty.")
            refusal.body["error"]["param"] = "metadata.a"
            return refusal
        body["metadata"] = {key: value or "" for key, value in body["metadata"].items()}
        return None

    rewrite(wants_null)
    changed = account.update(item, quantity=1, metadata={"a": None})
    assert (changed["amount"], changed["metadata"]) == (1000, {"b": "2"})
