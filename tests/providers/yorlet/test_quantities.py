"""Yorlet has no quantity. What it bills must still be the unit amount times the quantity."""

import random
from fractions import Fraction

from providers.yorlet.simulator import items
from tests.harness import DAY
from tests.providers.yorlet.account import APRIL, FEBRUARY, ITEMS, JANUARY, MARCH, inline, step


def pricing(item):
    return item["price"]["unit_amount"], item["quantity"], item["amount"]


def test_steps_scale_with_the_quantity_and_take_effect(any_account):
    item = any_account.add(**inline(100), quantity=2, schedule=[step(300, APRIL), step(200, MARCH)])
    any_account.update(item, quantity=5)
    any_account.yorlet.set_time(APRIL)

    assert any_account.billed() == [2500, 3000, 3500, 4000]
    assert pricing(any_account.read(item)) == (300, 5, 1500)


def test_quantity_zero_bills_nothing_and_forgets_nothing(any_account):
    item = any_account.add(**inline(100), quantity=0, schedule=[step(200, FEBRUARY), step(300, APRIL)])
    assert pricing(item) == (100, 0, 0)
    any_account.yorlet.set_time(FEBRUARY)
    assert pricing(any_account.update(item, quantity=2)) == (200, 2, 400)
    any_account.yorlet.set_time(APRIL)
    assert any_account.billed() == [2500, 2500, 2900, 3100]


def test_a_step_that_stays_listed_after_its_time_spoils_no_quantity(account, monkeypatch):
    monkeypatch.setattr(items, "follow_schedule", lambda *_: None)
    item = account.add(**inline(100), quantity=2)
    for quantity in (3, 0):
        account.stored(item)["schedule"] = [{"amount": 200, "effective_at": JANUARY - DAY}]
        changed = account.update(item, quantity=quantity)
        assert (pricing(changed), changed["schedule"]) == ((100, quantity, 100 * quantity), [])


def test_after_an_outside_edit_yorlets_amount_wins(any_account):
    for quantity, amount in ((3, 3500), (3, 6000), (0, 700)):
        item = any_account.add(price="seat", quantity=quantity)
        any_account.stored(item)["price_data"]["amount"] = amount

        assert pricing(any_account.read(item)) == (amount, 1, amount)
        assert any_account.read(item)["price"]["alias"] is None
        assert pricing(any_account.update(item, description="Edited")) == (amount, 1, amount)


def test_spoiled_notes_are_ignored(account):
    item = account.add(price="seat", quantity=3)
    for name, value in (("schedule", "soon"), ("unit_amount", "1/0"), ("quantity", "three")):
        account.stored(item)["metadata"][f"gateway_{name}"] = value
        assert pricing(account.read(item)) == (3000, 1, 3000)


def test_a_fraction_of_a_penny_is_kept_while_the_total_is_whole(any_account):
    item = any_account.add(**inline("0.8"), quantity=5)
    assert (item["price"]["unit_amount_decimal"], pricing(item)) == ("0.8", (None, 5, 4))
    assert any_account.update(item, quantity=1000)["amount"] == 800
    assert any_account.refusal("PATCH", f"{ITEMS}/{item['id']}", {"quantity": 1})[1] == "quantity"


def test_any_sequence_of_updates_bills_as_a_real_quantity_would(any_account, request):
    dice, yorlet = random.Random(request.node.name), any_account.yorlet
    unit, quantity, steps = Fraction(100), 1, {}
    item = any_account.add(**inline(100))
    for _ in range(40):
        fields = {"metadata": {"note": dice.choice(["a", None])}}
        if dice.random() < 0.5:
            fields["quantity"] = dice.choice([0, 0, 1, 2, 3, 4, 12])
        if dice.random() < 0.3:
            fields |= inline(dice.choice(["0", "0.25", "12.5", "100", "999"]))
        if dice.random() < 0.3:
            times = dice.sample(range(1, 40), dice.randrange(4))
            fields["schedule"] = [step(dice.choice([0, 7, 100]), yorlet.now + t * DAY) for t in times]
        wanted_unit = Fraction(fields.get("price_data", {}).get("unit_amount_decimal", unit))
        wanted_quantity = fields.get("quantity", quantity)
        if (wanted_unit * wanted_quantity).denominator != 1:
            assert any_account.refusal("PATCH", f"{ITEMS}/{item['id']}", fields)[0] == "unsupported"
            continue
        any_account.update(item, **fields)
        unit, quantity = wanted_unit, wanted_quantity
        if "schedule" in fields:
            steps = {each["effective_at"]: each["unit_amount"] for each in fields["schedule"]}
        yorlet.advance(dice.choice([0, 3, 15]) * DAY)
        for time in sorted(time for time in steps if time <= yorlet.now):
            unit = Fraction(steps.pop(time))

        shown, stored = any_account.read(item), any_account.stored(item)
        assert (Fraction(shown["price"]["unit_amount_decimal"]), shown["quantity"]) == (unit, quantity)
        assert shown["schedule"] == [step(steps[time], time) for time in sorted(steps)]
        assert stored["price_data"]["amount"] == shown["amount"] == unit * quantity
        totals = [each["amount"] for each in stored["schedule"] or ()]
        assert totals == [steps[time] * quantity for time in sorted(steps)]
