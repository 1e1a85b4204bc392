"""The examples and the table in docs/upgrades.md are what the gateway does."""

import doctest
import re
from pathlib import Path

from tests.providers.stripe.desk import Desk
from tests.providers.stripe.test_simulator_shop import AT_ONCE, DAY, DECLINING, SECURE, START, VISA

GUIDE = (Path(__file__).parents[1] / "docs" / "upgrades.md").read_text(encoding="utf-8")


def test_the_examples_run(world, api):
    desk = Desk(world, api)
    desk.subscribe(at=START + 10 * DAY)
    names = {"api": api, "subscription": desk.id, "item": desk.item}

    def run(block):
        examples = doctest.DocTestParser().get_doctest(block, names, "upgrades.md", None, 0)
        assert doctest.DocTestRunner(verbose=False).run(examples, clear_globs=False).failed == 0
        names.update(examples.globs)

    preview, apply, park, paid = re.findall(r"```pycon\n(.*?)```", GUIDE, re.DOTALL)
    run(preview)
    world.stripe.advance(DAY)
    run(apply)
    world.stripe.control("set_card", {"subscription": desk.raw, "payment_method": SECURE})
    run(park)
    world.stripe.control("pay_invoice", {"invoice": names["operation"]["payment"]["invoice"]})
    desk.settled(names["operation"]["id"])
    run(paid)
    desk.check_traffic()


def test_the_table_of_outcomes_is_true(world, api):
    desk = Desk(world, api)
    rows = re.findall(r"^\| `(\w+_incomplete)` \| (.*) \| (\w+) \|$", GUIDE, re.MULTILINE)
    assert len(rows) == 4
    for behavior, cells, fate in rows:
        for card, cell in zip((VISA, DECLINING, SECURE), cells.split(" | "), strict=True):
            desk.subscribe(card=card)
            answer = desk.change(desk.update(quantity=3), payment_behavior=behavior, **AT_ONCE)
            body = answer.json()
            word = body.get("code") or body.get("operation", body)["payment"]["status"]
            assert f"{answer.status_code} `{word}`" == cell
            if word != "paid":
                state = desk.holdings()[0][1], desk.read()["status"]
                assert state == ((3, "past_due") if fate == "kept" else (1, "active"))
    desk.check_traffic()
