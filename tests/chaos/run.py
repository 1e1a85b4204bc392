"""One run on one store: stories and faults until enough is written, then calm, then the judgement."""

import asyncio
import itertools
import random
import time
from collections import Counter
from dataclasses import dataclass

from providers.simulation import Json
from tests.harness import PROVIDERS, World
from tests.postgres import Postgres

from . import faults
from .client import PATIENCE_SECONDS, Client, Write
from .fleet import SLOTS, Fleet
from .judge import OPEN, Violation, judge
from .story import Story

# Seconds: the first is shorter than an operation's lease, the second longer.
_OUTAGES = (1, 8)


@dataclass(kw_only=True)
class Options:
    seed: int = 1
    writes: int = 5000
    disasters: int = 20
    stories: int = 48
    settling: bool = True


@dataclass
class Result:
    writes: list[Write]
    fired: Counter[tuple[str, str]]
    kills: int
    crashes: int
    seconds: float
    violations: list[Violation]


async def run(world: World, postgres: Postgres | None, options: Options) -> Result:
    started, dice = time.monotonic(), random.Random(options.seed)
    world.yorlet.idempotency = False
    for account in world.accounts.values():
        account |= {"timeout": faults.TIMEOUT, "landing_time": faults.LANDING_TIME}
    if postgres:
        world.config["database"] = postgres.new_database()
    writes: list[Write] = []
    async with Fleet(world.save(), "gateway" if options.settling else "tests.chaos.unsettling") as fleet:
        client = Client(fleet, random.Random(options.seed))
        fired = faults.arm(world.simulators.values(), dice)
        async with client.session:
            async with asyncio.TaskGroup() as tasks:
                sabotage = tasks.create_task(_sabotage(fleet, postgres, options, writes, dice))
                numbers = itertools.count()

                async def tell_stories() -> None:
                    while len(writes) < options.writes or not sabotage.done():
                        number = next(numbers)
                        simulator = world.simulators[PROVIDERS[number % len(PROVIDERS)]]
                        await Story(f"{options.seed}-{number}", simulator, client, writes).play()

                for _ in range(options.stories):
                    tasks.create_task(tell_stories())
            for simulator in world.simulators.values():
                simulator.clear_faults()
            await asyncio.sleep(faults.LONG_STALL)
            still_open = await _drain(client)
            parked = await _parked(client, writes)
    violations = judge(writes, {name: each.ledger for name, each in world.simulators.items()}, parked)
    violations += [(OPEN, f"{each['id']} is {each['status']}: {each['error']}") for each in still_open]
    return Result(writes, fired, fleet.kills, sabotage.result(), time.monotonic() - started, violations)


async def _sabotage(
    fleet: Fleet, postgres: Postgres | None, options: Options, writes: list[Write], dice: random.Random
) -> int:
    """Spreads the disasters evenly over the writes. Returns how often PostgreSQL crashed."""
    crashes = 0
    for number in range(options.disasters):
        while len(writes) < options.writes * (number + 1) / (options.disasters + 1):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        if postgres and number % 3 == 1:
            await asyncio.to_thread(postgres.stop)
            await asyncio.sleep(_OUTAGES[crashes % len(_OUTAGES)])
            await asyncio.to_thread(postgres.start)
            crashes += 1
        else:
            victims = SLOTS if number % 6 == 5 else (dice.choice(SLOTS),)
            await fleet.kill(*victims)
            await fleet.start(*victims)
    return crashes


async def _drain(client: Client) -> list[Json]:
    """The operations that the gateways do not close by themselves. Every parked invoice is paid or void."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        # In the order that an operation passes through them, so that none slips between two reads.
        statuses = ("in_progress", "unknown", "awaiting_payment")
        pages = [await client.read("/v1/operations", status=status) for status in statuses]
        still_open = [operation for page in pages for operation in page["data"]]
        if not still_open or time.monotonic() > deadline:
            return still_open
        await asyncio.sleep(0.5)


async def _parked(client: Client, writes: list[Write]) -> dict[str | None, str]:
    parked = {answer.operation for write in writes for answer in write.answers if answer.status == 202}
    return {each: (await client.read(f"/v1/operations/{each}"))["status"] for each in parked}
