"""An adapter in a package of its own, found by its entry points."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from msgspec import UNSET, structs

from providers.contract import CHECKS, Breach, kit_of, run, verify
from providers.core.capabilities import native
from providers.core.errors import OutcomeUnknown, ProviderError, ProviderUnavailable
from providers.core.plans import Call, Failed, Resend
from providers.core.writes import ChangeItems, Update
from providers.simulation import serving

SITE = Path(__file__).parent / "third_party"


@pytest.fixture(scope="module")
def kit():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SITE)
        return kit_of("tiny")


@pytest.fixture(scope="module")
def subject(kit):
    with kit.simulated() as simulated:
        yield simulated


@pytest.mark.parametrize("check", [check for check in CHECKS if check != "declined_payment"])
def test_it_passes_the_suite_under_pytest(subject, check):
    verify(subject, check)


def test_the_gateway_serves_it(kit, world, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(SITE))
    url = world.stack.enter_context(serving(simulator := kit.simulator()))
    world.accounts["tiny"] = {"provider": "tiny", "base_url": url, "api_key": "key"}
    api = world.spawn()
    subscription = api.subscribe(
        "tiny", [{"price": "pri_small"}], card=None, collection_method="send_invoice"
    )

    simulator.inject("drop_after", method="PATCH")
    path = "/v1/subscription_items/" + api.add(subscription, price="pri_medium", quantity=12)["id"]
    swapped = api.ok("PATCH", path, {"price": "pri_large"})

    assert (swapped["provider"], swapped["amount"]) == ("tiny", 30_000)
    assert [item["amount"] for item in api.items(subscription)] == [500, 30_000]
    assert api.patch(path, json={"tax_percent": 20}).json()["code"] == "unsupported"
    assert api.ok("DELETE", path)["deleted"] is True
    assert api.get(path).status_code == 404


def test_the_suite_needs_no_pytest_and_finds_it():
    script = (
        "import sys; sys.modules['pytest'] = None; import providers.contract as c; c.kit_of('tiny').adapter"
    )
    subprocess.run([sys.executable, "-c", script], check=True, env={"PYTHONPATH": str(SITE)})


class DropsAField:
    def row(self, fields, old):
        return super().row(structs.replace(fields, description=UNSET), old)


class ResetsTheQuantity:
    def row(self, fields, old):
        return super().row(fields, old | {"quantity": 1} if fields.price else old)


class ForgetsOtherItems:
    async def fetch(self, subscription):
        source = await super().fetch(subscription)
        return source | {"items": source["items"][-1:]} if self.planning else source

    planning = False

    async def translate(self, write, key):
        self.planning = isinstance(write, ChangeItems) and isinstance(write.changes[0], Update)
        try:
            return await super().translate(write, key)
        finally:
            self.planning = False


class MisreadsOneItem:
    async def get_item(self, item, subscription):
        return structs.replace(await super().get_item(item, subscription), amount=1)


class WritesWhilePlanning:
    async def translate(self, write, key):
        await self.http.read(Call("POST", "/customers", body='{"stamp": ""}'), dict)
        return await super().translate(write, key)


class IgnoresTheUndeclared:
    async def plan(self, write, key):
        return await self.translate(write, key)


class DeclaresTooMuch:
    @classmethod
    def capabilities(cls, settings):
        return super().capabilities(settings) | {"proration_behavior": native(), "quantitty": native()}


class ResendsBlindly:
    async def settle(self, plan, doubt):
        return Resend()


class CallsSilenceFailure:
    async def apply(self, plan):
        try:
            return await super().apply(plan)
        except OutcomeUnknown:
            raise ProviderUnavailable("No reply.") from None


class GivesUpEarly:
    async def settle(self, plan, doubt):
        return await super().settle(plan, doubt) if doubt.landed else Failed(ProviderError("Lost.").problem)


def broken(subject, fault):
    adapter = type(fault.__name__, (fault, subject.kit.adapter), {})
    return replace(subject, kit=replace(subject.kit, adapter=adapter))


@pytest.mark.parametrize(
    ("fault", "check", "complaint"),
    [
        (DropsAField, "description", "description was sent as .* but reads back as None"),
        (ResetsTheQuantity, "price_swap", "After changing only price: quantity is 1, not 12"),
        (ForgetsOtherItems, "quantity", "The list's ids"),
        (MisreadsOneItem, "add_and_remove", "Read by itself, .*amount is 1"),
        (WritesWhilePlanning, "price", "Planning must write nothing, but sent POST /customers"),
        (IgnoresTheUndeclared, "tax_percent", "should raise Unsupported"),
        (DeclaresTooMuch, "proration_behavior", "makes no difference to the request"),
        (DeclaresTooMuch, "declaration", "not features: quantitty"),
        (ResendsBlindly, "lost_subscription_reply", "A second Subscription was made"),
        (CallsSilenceFailure, "lost_item_reply", "its reply was lost, but apply raised ProviderUnavailable"),
        (GivesUpEarly, "late_request", "could still arrive"),
    ],
)
def test_a_broken_adapter_is_caught(subject, fault, check, complaint):
    with pytest.raises(Breach, match=complaint):
        verify(broken(subject, fault), check)


@pytest.mark.anyio
async def test_a_failure_stops_neither_the_other_checks_nor_the_clearing_up(kit):
    with kit.simulated() as subject:
        report = await run(broken(subject, ResetsTheQuantity))

    assert not report.passed
    assert [result.name for result in report.checks if result.status == "failed"] == ["price_swap"]
    assert all(each["canceled_at"] for each in subject.simulator.tables["subscriptions"].values())
