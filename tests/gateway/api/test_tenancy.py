"""Keys pick tenants, ids pick accounts, and aliases pick prices."""

from urllib.parse import quote, unquote

import pytest

from providers.core.capabilities import FEATURES
from tests.harness import KEY

ITEMS = "/v1/subscription_items"


@pytest.fixture(scope="module")
def lettings(world, api):
    return world.client(api.base_url, "key_of_lettings")


@pytest.fixture(scope="module")
def stranger(world, api):
    return world.client(api.base_url, None)


def accounts(client, **headers):
    return [account["name"] for account in client.ok("GET", "/v1/accounts", headers=headers)["data"]]


@pytest.mark.parametrize("value", [None, "Bearer", "Bearer wrong", KEY, f"Basic {KEY}", b"Bearer \xe9"])
def test_a_stranger_learns_nothing_even_from_bad_input(refused, stranger, value):
    headers = {"Authorization": value} if value else {}
    problem = refused("POST", f"{ITEMS}?a=1", {"b": 1}, client=stranger, headers=headers, status=401)
    assert problem["code"] == "unauthenticated"
    assert stranger.get(ITEMS, headers=headers).headers["WWW-Authenticate"] == "Bearer"


def test_a_hashed_key_works_and_its_hash_does_not(world, refused, lettings):
    assert accounts(lettings, Authorization="bearer key_of_lettings") == ["yorlet"]
    hashed = world.config["tenants"]["lettings"]["api_keys"][0]
    for key in (hashed, hashed.removeprefix("sha256:")):
        refused("GET", "/v1/accounts", headers={"Authorization": f"Bearer {key}"}, status=401)


def test_gateway_tenant_chooses_only_among_the_tenants_of_the_key(world, api, refused):
    shared = world.client(api.base_url, "shared_key")
    assert refused("GET", "/v1/accounts", client=shared)["param"] == "Gateway-Tenant"
    assert accounts(shared, **{"Gateway-Tenant": "acme"}) == ["stripe", "yorlet"]
    assert accounts(shared, **{"Gateway-Tenant": "lettings"}) == ["yorlet"]
    real, unreal = (
        refused("GET", "/v1/accounts", headers={"Gateway-Tenant": name}, status=401)
        for name in ("lettings", "nobody")
    )
    assert real == unreal


def test_no_tenant_reaches_the_accounts_of_another(world, api, refused, lettings, provider):
    item = api.add(api.subscribe(provider), price="seat")
    subscription, before = (
        f"/v1/subscriptions/{item['subscription']}",
        len(world.simulators[provider].requests),
    )
    for method, path, body in (
        ("GET", f"{ITEMS}/{item['id']}", None),
        ("PATCH", f"{ITEMS}/{item['id']}", {"quantity": 2}),
        ("POST", ITEMS, {"subscription": item["subscription"], "price": "seat"}),
        ("GET", subscription, None),
        ("DELETE", subscription, None),
    ):
        refused(method, path, body, client=lettings, status=404)
    refused("POST", "/v1/customers", {"account": "stripe"}, client=lettings)
    refused("POST", "/v1/subscriptions/sub_demo/move", {"account": "stripe"}, client=lettings)
    assert len(world.simulators[provider].requests) == before


def test_no_tenant_sees_the_operations_or_keys_of_another(api, refused, lettings):
    body, key = {"subscription": "yorlet:sub_demo", "price": "seat"}, {"Idempotency-Key": "same"}
    ours, theirs = (each.ok("POST", ITEMS, body, headers=key)["operation"]["id"] for each in (api, lettings))
    assert ours != theirs
    refused("GET", f"/v1/operations/{ours}", client=lettings, status=404)
    for query in ({}, {"subscription": "yorlet:sub_demo"}):
        listed = {each["id"] for each in lettings.ok("GET", "/v1/operations", params=query)["data"]}
        assert listed & {ours, theirs} == {theirs}


def test_a_bare_id_goes_to_the_only_account_and_is_never_guessed_among_several(refused, lettings):
    assert lettings.ok("PATCH", f"{ITEMS}/si_demo", {"quantity": 2})["id"] == "yorlet:sub_demo:si_demo"
    assert lettings.ok("GET", "/v1/subscriptions/sub_demo")["id"] == "yorlet:sub_demo"
    assert "bare_ids_account" in refused("DELETE", "/v1/subscriptions/sub_demo")["detail"]


def test_a_bare_id_follows_bare_ids_account_and_not_the_default(world, monkeypatch, api):
    monkeypatch.setitem(world.config["tenants"], "acme", world.tenant | {"bare_ids_account": "yorlet"})
    monkeypatch.setattr(world, "path", world.folder / "other.toml")
    assert world.start().ok("GET", f"{ITEMS}/si_demo")["provider"] == "yorlet"


def test_an_item_id_that_names_the_wrong_subscription_is_not_found(api, refused, provider):
    other = api.subscribe(provider, [{"price": "pro"}, {"price": "seat"}])
    for method, body in (("GET", None), ("PATCH", {"quantity": 9}), ("DELETE", None)):
        refused(method, f"{ITEMS}/{other}:si_demo", body, status=404)
    elsewhere = "yorlet" if provider == "stripe" else "stripe"
    for subscription, item in (
        (other, "si_demo"),
        (other, f"{provider}:sub_demo:si_demo"),
        (f"{provider}:sub_demo", f"{elsewhere}:sub_demo:si_demo"),
    ):
        changes = {"changes": [{"action": "update", "item": item, "quantity": 9}]}
        refused("POST", f"/v1/subscriptions/{subscription}/changes", changes, status=404)


def test_an_item_id_is_not_taken_for_its_subscription(refused):
    assert "item's id" in refused("DELETE", "/v1/subscriptions/stripe:sub_demo:si_demo")["detail"]


@pytest.mark.parametrize(
    "text",
    ["", ".", "..", "sub_demo?a=b", "sub_demo#", "%73ub_demo", "sub_demo/", "sub_demo\n", "é", "a" * 129],
)
def test_an_id_that_could_change_a_url_reaches_no_provider(world, refused, text):
    before, id = len(world.stripe.requests), f"stripe:{text}"
    for method, path, body, param in (
        ("DELETE", f"/v1/subscriptions/{quote(id, safe='')}", None, "id"),
        ("DELETE", f"{ITEMS}/stripe:sub_demo:{quote(text, safe='')}", None, "id"),
        ("GET", f"{ITEMS}?subscription={quote(id)}", None, "subscription"),
        ("POST", ITEMS, {"subscription": id, "price": "seat"}, "subscription"),
        ("POST", "/v1/subscriptions", {"customer": id, "items": [{"price": "seat"}]}, "customer"),
    ):
        assert refused(method, path, body)["param"] == param
    assert len(world.stripe.requests) == before


def test_an_escaped_slash_in_an_id_does_not_choose_another_route(refused):
    refused("POST", "/v1/subscriptions/stripe:sub_demo%2fcancel")


@pytest.mark.parametrize("price", ["..", ".", "../customers/cus_demo", "price_seat?a=b", "%70rice_seat"])
def test_a_price_id_stays_one_part_of_the_provider_url(world, api, provider, price):
    requests = world.simulators[provider].requests
    before = len(requests)
    response = api.post(ITEMS, json={"subscription": f"{provider}:sub_demo", "price": price})
    assert response.status_code in (400, 422), response.text
    for request in list(requests)[before:]:
        assert request["path"].startswith("/v1/subscription") or f"/v1/prices/{price}" in (
            request["path"],
            unquote(request["path"]),
        )


def test_a_table_alias_supplies_fields_and_the_request_overrides_them(api):
    def added(**fields):
        return api.add("yorlet:sub_demo", price="flat", **fields)

    plain = added(metadata={})
    assert (plain["amount"], plain["description"], plain["tax_rates"]) == (180_000, "Flat", ["vat"])
    assert (plain["price"]["alias"], plain["transfer_destination"]) == ("flat", "owner_1")
    assert plain["metadata"] == {"block": "a", "floor": "1"}

    own = added(
        quantity=1,
        price_data={"unit_amount_decimal": "500"},
        tax_rates=[],
        transfer_behavior="none",
        metadata={"floor": "2", "block": None},
    )
    assert (own["amount"], own["description"], own["tax_rates"]) == (500, "Flat", [])
    assert (own["price"]["alias"], own["transfer_destination"], own["metadata"]) == (
        None,
        None,
        {"floor": "2"},
    )


@pytest.mark.parametrize(
    ("account", "alias", "amount"), [("stripe", "seat", 1000), ("yorlet", "flat", 90_000)]
)
def test_a_swap_keeps_the_quantity_even_if_the_alias_has_one(api, account, alias, amount):
    (item,) = api.items(api.subscribe(account, [{"price": "pro", "quantity": 12}]))
    swapped = api.ok("PATCH", f"{ITEMS}/{item['id']}", {"price": alias})
    assert (swapped["quantity"], swapped["amount"], swapped["price"]["alias"]) == (12, 12 * amount, alias)


def test_a_tax_rate_is_sent_by_its_id_and_shown_by_its_alias_if_it_has_one(world, api, provider):
    for given, sent, shown in (("vat", "txr_vat", "vat"), ("txr_vat",) * 2 + ("vat",), ("txr_reduced",) * 3):
        assert api.add(api.subscribe(provider), price="seat", tax_rates=[given])["tax_rates"] == [shown]
        assert sent in str(world.writes(provider)[-1]["body"])


def test_accounts_show_aliases_and_every_capability_and_no_secret(api):
    response = api.get("/v1/accounts")
    stripe, yorlet = response.json()["data"]
    assert (stripe["default"], yorlet["default"], yorlet["provider"]) == (True, False, "yorlet")
    assert (stripe["prices"]["seat"], stripe["tax_rates"]) == ("price_seat", {"vat": "txr_vat"})
    assert yorlet["prices"]["seat"]["price_data"] == {"unit_amount": 1000, "currency": "gbp"}
    assert tuple(stripe["capabilities"]) == tuple(yorlet["capabilities"]) == FEATURES
    assert yorlet["capabilities"]["discounts"]["support"] == "unsupported"
    assert not any(secret in response.text for secret in ("sk_test", "whsec", "127.0.0.1", KEY))
    assert api.ok("GET", "/v1/accounts?limit=1") == {"object": "list", "data": [stripe], "has_more": True}
    assert api.ok("GET", "/v1/accounts?starting_after=stripe")["data"] == [yorlet]
