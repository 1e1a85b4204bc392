"""Carries out a move: make the target, then end the source, or else undo the target.

The target comes first because it bills nothing until the source's period ends, so it can be taken back.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

from msgspec import structs

from gateway.errors import Recorded
from gateway.store.operations import OperationStore
from providers.core.errors import BillingError, OutcomeUnknown, Problem, ProviderRejected, Unsupported
from providers.core.objects import Customer, Finding, Item, Subscription
from providers.core.plans import Applied, Failed
from providers.core.writes import Cancel, ItemFields, Resume, Write

from .move_planning import MovePlanner
from .records import Itinerary, Move, OperationStep, may_pass_later, parse_move
from .steps import Steps, success

# How often a step is tried while its provider is busy or down, before the move gives up.
MAX_TRIES = 5
# With less of the source's period left than this, no target is made.
_TOO_LATE_SECONDS = 3600


def check_not_moved(move: Move | None, write: Write) -> None:
    """The source of a move may still end sooner. Anything else would bill differently from its target."""
    if move and not (isinstance(write, Cancel) and _ends_by(write, move.starts_at or 0)):
        raise Unsupported(f"This subscription has moved to {move.target}. Make the change there.")


def _ends_by(cancel: Cancel, time: int) -> bool:
    return isinstance(cancel.at, str) or cancel.at <= time


async def preview(planner: MovePlanner, store: OperationStore) -> Move:
    if stored := await store.move_of(planner.tenant.name, str(planner.source)):
        moved = parse_move(stored)
        return structs.replace(moved, blockers=[Finding("moved", f"It has already moved to {moved.target}.")])
    return (await planner.plan()).move


async def begin(planner: MovePlanner, steps: Steps, moved: Move | None) -> None:
    operation = steps.record.operation
    if moved:
        if not (moved.target or "").startswith(f"{planner.target.name}:"):
            raise Unsupported(f"This subscription has already moved to {moved.target}.", param="account")
        operation.status, operation.result = "applied", moved
        return
    itinerary = await planner.plan()
    if blockers := itinerary.move.blockers:
        reasons = " ".join(f"{each.item or each.code}: {each.detail}" for each in blockers)
        raise Unsupported(f"The subscription cannot move. {reasons}")
    steps.record.itinerary = itinerary
    await resume(steps)


async def resume(steps: Steps) -> None:
    itinerary = steps.record.itinerary
    assert itinerary, "a move has an itinerary before its first step"
    customer = await _make_customer(steps, itinerary)
    try:
        target = await _make_target(steps, itinerary, customer)
        try:
            await _end_source(steps, itinerary, target)
        except Recorded as refusal:
            raise _adding(refusal, await _undo(steps, itinerary, target)) from None
    except Recorded as refusal:
        if not itinerary.customer:
            raise
        name = f"{itinerary.target_account}:{customer}"
        raise _adding(refusal, f"The customer {name} was made; give it as `customer` next time.") from None
    operation = steps.record.operation
    operation.status, operation.error = "applied", None
    operation.result = structs.replace(itinerary.move, target=f"{itinerary.target_account}:{target.id}")


def as_resolved(steps: list[OperationStep], itinerary: Itinerary) -> Move:
    """The move once an operator says that it applied."""
    made = (
        step.outcome.result for step in steps if step.name == "target" and isinstance(step.outcome, Applied)
    )
    target = next((result.id for result in made if isinstance(result, Subscription)), "unknown")
    return structs.replace(itinerary.move, target=f"{itinerary.target_account}:{target}")


async def _make_customer(steps: Steps, itinerary: Itinerary) -> str:
    if not itinerary.customer:
        return itinerary.subscription.customer
    customer = (await _step(steps, "customer", itinerary.target_account, itinerary.customer, _never)).result
    assert isinstance(customer, Customer)
    return customer.id


async def _make_target(steps: Steps, itinerary: Itinerary, customer: str) -> Subscription:
    if not _may_have_applied(steps, "target") and _seconds_left(steps, itinerary) < _TOO_LATE_SECONDS:
        raise _refusal("The source's period ran out before the target could be made.")
    write = structs.replace(itinerary.subscription, customer=customer)
    # If the move made no customer, failing leaves nothing behind, so retrying is left to the caller.
    patience = _for_a_while if itinerary.customer else _never
    target = (await _step(steps, "target", itinerary.target_account, write, patience)).result
    assert isinstance(target, Subscription)
    return target


async def _end_source(steps: Steps, itinerary: Itinerary, target: Subscription) -> None:
    account, source, at = itinerary.source_account, itinerary.source, itinerary.move.starts_at
    if at is None or target.start_date != at:
        raise _refusal("The target would not start when the source ends.")
    if not _may_have_applied(steps, "end_source"):
        # Once the undo has begun there is no way forward, whatever a second look would show.
        if steps.find("undo"):
            step = steps.find("end_source")
            raise Recorded(step.outcome.problem) if step and isinstance(step.outcome, Failed) else _strayed()
        if await _has_strayed(steps, itinerary, target):
            raise _strayed()
    ended = (await _step(steps, "end_source", account, Cancel(subscription=source, at=at))).result
    assert isinstance(ended, Subscription)
    if at not in (ended.cancel_at, ended.ended_at):
        if not ended.ended:
            await _step(steps, "restore", account, Resume(subscription=source), _always)
        raise _refusal("The source would not end when the target starts.")


async def _has_strayed(steps: Steps, itinerary: Itinerary, target: Subscription) -> bool:
    """Whether the target is seen to differ from the plan. A failed look must not leave both billing."""
    adapter = steps.account(itinerary.target_account).adapter
    with suppress(BillingError):
        state = await adapter.get_subscription(target.id)
        if state.ended or state.cancel_at:
            return True
        made = await adapter.list_items(target.id)
        return not made.has_more and _tally(made.data) != _tally(itinerary.subscription.items)
    return False


def _tally(items: Iterable[Item | ItemFields]) -> Counter[tuple[object, ...]]:
    return Counter((item.quantity, *sorted(item.tax_rates or ()), _percent(item)) for item in items)


def _percent(item: Item | ItemFields) -> float:
    """Beside a rate, a provider may show the rate's own percentage."""
    return 0 if item.tax_rates else item.tax_percent or 0


async def _undo(steps: Steps, itinerary: Itinerary, target: Subscription) -> str:
    """Cancel the target, and say where that leaves things."""
    await _step(steps, "undo", itinerary.target_account, Cancel(subscription=target.id), _always)
    said = f"The move was undone: {itinerary.target_account}:{target.id} is cancelled."
    if _seconds_left(steps, itinerary) <= 0:
        said += " It had already begun, so refund what it billed."
    return said


def _may_have_applied(steps: Steps, name: str) -> bool:
    step = steps.find(name)
    return step is not None and not isinstance(step.outcome, Failed)


def _seconds_left(steps: Steps, itinerary: Itinerary) -> int:
    return (itinerary.move.starts_at or 0) - steps.account(itinerary.target_account).adapter.client.now()


def _refusal(detail: str) -> Recorded:
    return Recorded(ProviderRejected(detail).problem)


def _strayed() -> Recorded:
    return _refusal("The target is set to end, or its items or their taxes are not as planned.")


def _adding(refusal: Recorded, sentence: str) -> Recorded:
    return Recorded(structs.replace(refusal.problem, detail=f"{refusal.problem.detail} {sentence}"))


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

    def worth_another_try(step: OperationStep) -> Problem | None:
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
