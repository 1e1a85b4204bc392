"""The slowest takeover: Yorlet's write is recorded and never arrives, so the whole landing time must pass."""

import time
from concurrent.futures import ThreadPoolExecutor

from tests.harness import World, eventually
from tests.postgres import Postgres

TARGET_SECONDS = 20
_NEVER = 3600


def measure(world: World, postgres: Postgres | None) -> float:
    """Seconds from `kill -9` until the other gateway, asked by nobody, has applied the write."""
    world.yorlet.idempotency = False
    world.accounts["yorlet"]["timeout"] = 2
    del world.accounts["yorlet"]["landing_time"]
    if postgres:
        world.config["database"] = postgres.new_database()
    victim, heir = world.spawn(), world.spawn()
    subscription = heir.subscribe("yorlet")
    world.yorlet.inject("stall_before", method="POST", seconds=_NEVER)
    with ThreadPoolExecutor() as threads:
        threads.submit(victim.add, subscription, price="seat")
        eventually(lambda: any(request["fault"] for request in world.writes("yorlet")))
        victim.process.kill()
        killed = time.monotonic()
    eventually(lambda: heir.ok("GET", "/v1/operations")["data"][0]["status"] == "applied", 120)
    seconds = time.monotonic() - killed
    assert [item["amount"] for item in heir.items(subscription)].count(1000) == 1
    return seconds
