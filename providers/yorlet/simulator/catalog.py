"""The objects that always exist, as if made in the dashboard."""

from providers.simulation import Json


def _price(id: str, amount: int, interval: str, description: str) -> Json:
    return {
        "id": id,
        "object": "price",
        "created": 1_700_000_000,
        "active": True,
        "amount": amount,
        "currency": "gbp",
        "description": description,
        "product": id.replace("price_", "prod_"),
        "recurring": {"interval": interval, "interval_count": 1},
        "type": "recurring",
        "default_tax_rate": None,
        "default_transfer_destination": None,
        "transfer_behavior": "none",
        "metadata": {},
    }


PRICES = {
    price["id"]: price
    for price in (
        _price("price_seat", 1000, "month", "Seat"),
        _price("price_pro", 2500, "month", "Pro plan"),
        _price("price_storage", 500, "month", "Storage"),
        _price("price_yearly", 10000, "year", "Yearly plan"),
    )
}
TAX_PERCENTS = {"txr_vat": 20, "txr_reduced": 5}
COUPON_PERCENTS = {"half": 50}
UNITS = dict.fromkeys(("unit_1", "unit_2", "unit_3", "unit_4"))
OWNERS = dict.fromkeys(("owner_1", "owner_2"))
PAYMENT_METHODS = dict.fromkeys(("pm_card_visa",))
