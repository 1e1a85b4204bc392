"""Carries out a move: make the target, then end the source, or else undo the target.

The target comes first because it bills nothing until the source's period ends, so it can be taken back.
"""

from collections.abc import Callable

from msgspec import structs

from gateway.errors import Recorded
from gateway.store.operations import OperationStore
from gateway.tenancy.ids import qualify
from providers.core.errors import OutcomeUnknown, Problem, ProviderRejected, Unsupported
from providers.core.objects import Customer, Finding, Subscription
from providers.core.plans import Applied, Failed
from providers.core.writes import Cancel, Write

from .move_planning import MovePlanner
from .records import Itinerary, Move, Step, may_pass_later, parse_move
from .steps import Steps, success

# How often a step is tried while its provider is busy or down, before the move gives up.
MAX_TRIES = 5
_TOO_LATE_SECONDS = 3600


async def preview(planner: MovePlanner, store: OperationStore) -> Move:
    if stored := await store.move_of(planner.tenant.name, str(planner.source)):
        moved = parse_move(stored)
        return structs.replace(moved, blockers=[Finding("moved", f"It has already moved to {moved.target}.")])
    move, _ = await planner.plan()
    return move


async def begin(planner: MovePlanner, steps: Steps, moved: Move | None) -> None:
    operation = steps.record.operation
    if moved:
        if not (moved.target or "").startswith(f"{planner.target.name}:"):
            raise Unsupported(f"This subscription has already moved to {moved.target}.", param="account")
        operation.status, operation.result = "applied", moved
        return
    move, steps.record.itinerary = await planner.plan()
    if move.blockers:
        reasons = " ".join(f"{each.item or each.code}: {each.detail}" for each in move.blockers)
        raise Unsupported(f"The subscription cannot move. {reasons}")
    await resume(steps)


async def resume(steps: Steps) -> None:
    itinerary = steps.record.itinerary
    assert itinerary, "a move has an itinerary before its first step"
    target = await _make_target(steps, itinerary)
    name, starts_at = qualify(steps.account(itinerary.target_account), target.id), itinerary.move.starts_at
    try:
        if starts_at is None or target.start_date != starts_at:
            raise Recorded(ProviderRejected("The target would not start when the source ends.").problem)
        await _step(
            steps, "end_source", itinerary.source_account, Cancel(subscription=itinerary.source, at=starts_at)
        )
    except Recorded as refusal:
        await _step(steps, "undo", itinerary.target_account, Cancel(subscription=target.id), _always)
        detail = f"{refusal.problem.detail} The move was undone: {name} is cancelled and the source goes on."
        raise Recorded(structs.replace(refusal.problem, detail=detail)) from None
    operation = steps.record.operation
    operation.status, operation.error = "applied", None
    operation.result = structs.replace(itinerary.move, target=name)


def as_resolved(steps: list[Step], itinerary: Itinerary) -> Move:
    """The move once an operator says that it applied."""
    made = (
        step.outcome.result for step in steps if step.name == "target" and isinstance(step.outcome, Applied)
    )
    target = next((result.id for result in made if isinstance(result, Subscription)), "unknown")
    return structs.replace(itinerary.move, target=f"{itinerary.target_account}:{target}")


async def _make_target(steps: Steps, itinerary: Itinerary) -> Subscription:
    write, account = itinerary.subscription, itinerary.target_account
    made = ""
    if itinerary.customer:
        customer = (await _step(steps, "customer", account, itinerary.customer, _never)).result
        assert isinstance(customer, Customer)
        write = structs.replace(write, customer=customer.id)
        made = f" The customer {account}:{customer.id} was made; give it as `customer` next time."
    try:
        step = steps.find("target")
        unsent = step is None or isinstance(step.outcome, Failed)
        if (
            unsent
            and steps.account(account).adapter.client.now() > (write.start_date or 0) - _TOO_LATE_SECONDS
        ):
            raise Recorded(
                ProviderRejected("The source's period ran out before the target could be made.").problem
            )
        target = (await _step(steps, "target", account, write, _for_a_while if made else _never)).result
    except Recorded as refusal:
        raise Recorded(structs.replace(refusal.problem, detail=refusal.problem.detail + made)) from None
    assert isinstance(target, Subscription)
    return target


def _never(problem: Problem, tries: int) -> bool:
    return False


def _for_a_while(problem: Problem, tries: int) -> bool:
    return may_pass_later(problem) and tries < MAX_TRIES


def _always(problem: Problem, tries: int) -> bool:
    return True


async def _step(
    steps: Steps,
    name: str,
    account: str,
    write: Write,
    try_again: Callable[[Problem, int], bool] = _for_a_while,
) -> Applied:
    """Raises `Recorded` once the step has failed for good, and `OutcomeUnknown` while it is open."""

    def worth_another_try(step: Step) -> Problem | None:
        failed = step.outcome.problem if isinstance(step.outcome, Failed) else None
        return failed if failed and try_again(failed, step.tries) else None

    step = steps.find(name)
    if step is None or worth_another_try(step):
        step = await steps.start(name, steps.account(account), write)
    else:
        await steps.resume(step)
    if problem := worth_another_try(step):
        raise OutcomeUnknown(f"The move's step {name} failed and will be tried again: {problem.detail}")
    outcome = success(step)
    assert isinstance(outcome, Applied), "only item changes are parked"
    return outcome
