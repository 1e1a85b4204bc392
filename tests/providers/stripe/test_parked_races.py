"""A parked change can be paid for at any moment, also while another write is in doubt."""

from tests.harness import eventually


def test_a_parked_item_that_is_paid_for_meanwhile_does_not_keep_a_failed_add_unknown(world, api):
    subscription = api.subscribe("stripe")
    card = {
        "subscription": subscription.removeprefix("stripe:"),
        "payment_method": "pm_card_chargeCustomerFail",
    }
    world.stripe.control("set_card", card)
    terms = {"proration_behavior": "always_invoice", "payment_behavior": "pending_if_incomplete"}
    parked = api.add(subscription, price="seat", **terms)
    world.stripe.inject("error_before", method="POST")
    # Nothing can be read back until the payment is in.
    world.stripe.inject("error_before", method="GET", skip=1, times=None, headers={"Retry-After": "60"})
    answer = api.post("/v1/subscription_items", json={"subscription": subscription, "price": "price_storage"})
    assert answer.status_code == 504

    world.stripe.control("pay_invoice", {"invoice": parked["payment"]["invoice"].removeprefix("stripe:")})
    world.stripe.clear_faults()

    def look():
        operation = api.ok("GET", f"/v1/operations/{answer.json()['operation']}")
        return operation if operation["status"] != "unknown" or "neither" in str(operation["error"]) else None

    assert eventually(look)["status"] == "failed"
