import pytest

from tests.harness import new_world
from tests.providers.stripe.desk import Desk


@pytest.fixture(scope="module")
def shared_desk(tmp_path_factory):
    with new_world(tmp_path_factory.mktemp("stripe")) as world:
        usual = world.accounts["stripe"]
        usual["landing_time"] = 0.1
        world.accounts |= {
            "endive": usual | {"api_version": "2026-09-30.endive"},
            "preview": usual | {"api_version": "2026-03-25.preview"},
            "connect": usual | {"connected_account": "acct_owner_1", "context": "acct_owner_2"},
        }
        yield Desk(world, world.start())


@pytest.fixture
def desk(shared_desk):
    """With the reference data, every request that the adapter sends is held to Stripe's description."""
    yield shared_desk
    shared_desk.stripe.clear_faults()
    shared_desk.close()
    shared_desk.check_traffic()
