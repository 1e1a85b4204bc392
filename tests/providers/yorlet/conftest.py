import pytest

from tests.harness import new_world
from tests.providers.yorlet.account import JANUARY, MODES, Account


@pytest.fixture(scope="module")
def _running(tmp_path_factory):
    with new_world(tmp_path_factory.mktemp("yorlet")) as world:
        world.accounts["yorlet"]["landing_time"] = 0.2
        yield world, world.start()


@pytest.fixture
def account(_running):
    """An emptied Yorlet account behind a shared gateway, with its clock stopped on 1 January."""
    world, api = _running
    simulator = world.yorlet
    with simulator.lock:
        for name in ("customers", "subscriptions", "items", "invoices", "agenda", "ledger", "requests"):
            getattr(simulator, name).clear()
    simulator.clear_faults()
    simulator.set_time(JANUARY)
    simulator.control("mode", MODES["default"])
    return Account(world, api)


@pytest.fixture(params=MODES)
def any_account(request, account):
    """The same, under each reading of what Yorlet leaves undocumented."""
    account.yorlet.control("mode", MODES[request.param])
    return account
