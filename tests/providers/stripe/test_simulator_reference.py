"""The reference checks can fail, so passing them means something."""

import pytest

from tests.providers.stripe.reference import check_reply, check_request, load


@pytest.mark.parametrize(
    ("method", "path", "form", "fault"),
    [
        ("POST", "/v1/subscriptions/sub_1", "items[0][discounts][0][colour]=red", "colour. is unknown"),
        ("POST", "/v1/subscriptions/sub_1", "items[1][id]=si_1", "is unknown"),
        ("POST", "/v1/subscription_items", "price=price_1", "subscription. is missing"),
        ("POST", "/v1/subscription_items/si_1", "quantity=1.5", "quantity cannot be"),
        ("POST", "/v1/subscription_items/si_1", "proration_behavior=later", "cannot be"),
        ("POST", "/v1/subscription_items/si_1", "tax_rates=txr_1", "not of type array"),
        ("DELETE", "/v1/subscription_items/si_1", "clear_usage=True", "cannot be"),
        ("DELETE", "/v1/subscription_items/si_1", "expand[0]=price", "expand is unknown"),
        ("GET", "/v1/customers", "created[after]=1", "is unknown"),
        ("GET", "/v1/customers", "api_key=1", "is unknown"),
        ("GET", "/v1/nothing", "", "has no GET"),
    ],
)
def test_a_bad_request_fails(method, path, form, fault):
    query, body = ("", form.encode()) if method == "POST" else (form, b"")
    with pytest.raises(AssertionError, match=fault):
        check_request(method, path, query, body)


@pytest.mark.parametrize("damage", [{"created": None}, {"quantity": "1"}, {"price": {"id": "price_1"}}])
def test_a_recorded_reply_passes_until_it_is_damaged(damage):
    body = load("stripe-recorded/item-create-dahlia.json")["body"]
    check_reply("POST", "/v1/subscription_items", 200, body)
    with pytest.raises(AssertionError):
        check_reply("POST", "/v1/subscription_items", 200, body | damage)
