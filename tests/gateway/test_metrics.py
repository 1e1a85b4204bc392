import sqlite3
from contextlib import closing

from tests.gateway.events.listening import metric


def test_a_retried_read_is_counted_without_naming_anyone(world):
    world.accounts["private_account"] = world.accounts["stripe"]
    api = world.start()
    series = [
        ("gateway_requests_total", {"route": "/v1/subscriptions/{id}", "method": "GET", "status": "200"}),
        ("gateway_provider_request_seconds_count", {"provider": "stripe", "status": "5xx"}),
        ("gateway_provider_request_seconds_count", {"provider": "stripe", "status": "2xx"}),
        ("gateway_provider_retries_total", {"provider": "stripe"}),
        ("gateway_requests_total", {"route": "other"}),
    ]
    before = [metric(api, name, **labels) for name, labels in series]
    world.stripe.inject("error_before", status=503)

    api.ok("GET", "/v1/subscriptions/private_account:sub_demo")
    api.get("/acme")

    assert [metric(api, name, **labels) - 1 for name, labels in series] == before
    api.post("/v1/webhooks/acme/private_account")
    text = api.get("/metrics").text
    assert [name for name in ("acme", "private_account", "sub_demo") if name in text] == []


def test_metrics_answer_without_the_store_and_make_up_no_figure(world, api):
    assert metric(api, "gateway_store_up") == 1
    with closing(sqlite3.connect(world.folder / "gateway.db", isolation_level=None)) as database:
        database.execute("DROP TABLE deliveries")
    text = api.get("/metrics").text
    assert "gateway_store_up 0" in text
    assert "gateway_event_backlog" not in text
