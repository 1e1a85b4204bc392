import hashlib

import pytest

from providers.simulation import serving
from providers.yorlet.simulator import YorletSimulator
from tests.harness import new_world


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """One for a whole file: `acme`, and `lettings` with an account that has the name of one of acme's."""
    with new_world(tmp_path_factory.mktemp("world")) as made:
        theirs = made.simulators["lettings"] = YorletSimulator()
        theirs.seed()
        account = {**made.accounts["yorlet"], "base_url": made.stack.enter_context(serving(theirs))}
        made.tenant["api_keys"].append("shared_key")
        made.config["tenants"]["lettings"] = {
            "api_keys": ["sha256:" + hashlib.sha256(b"key_of_lettings").hexdigest(), "shared_key"],
            "accounts": {"yorlet": account},
        }
        made.accounts["yorlet"]["prices"] = made.accounts["yorlet"]["prices"] | {
            "flat": {
                "price_data": {"unit_amount": 90_000, "currency": "gbp"},
                "description": "Flat",
                "quantity": 2,
                "tax_rates": ["vat"],
                "transfer_behavior": "owner",
                "transfer_destination": "owner_1",
                "metadata": {"block": "a", "floor": "1"},
            }
        }
        yield made


@pytest.fixture(scope="module")
def api(world):
    return world.start()


@pytest.fixture
def refused(world, api):
    """Sends a request, and gives its problem, having checked its form and that nothing was written."""

    def send(method, path, body=None, *, status=400, client=api, **options):
        before = [world.writes(name) for name in world.simulators]
        response = client.request(method, path, json=body, **options)
        assert response.status_code == status, response.text
        assert response.headers["Content-Type"] == "application/problem+json"
        assert response.headers["Request-Id"].startswith("req_")
        problem = response.json()
        assert problem["status"] == status
        assert problem["title"] and problem["code"] and problem["detail"]
        assert [world.writes(name) for name in world.simulators] == before
        return problem

    return send
