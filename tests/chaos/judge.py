"""Holds what the clients were told against what the simulators' ledgers say happened."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from providers.simulation import Json

from .client import Effect, Write

DUPLICATE = "duplicates"
LOST = "acknowledged, but lost"
FALSE_FAILURE = "reported failed, but applied"
OPEN = "left unknown or in progress"
WRONG_ANSWER = "wrong answers"
VIOLATIONS = (DUPLICATE, LOST, FALSE_FAILURE, OPEN, WRONG_ANSWER)

Ledgers = Mapping[str, Sequence[Json]]
Violation = tuple[str, str]

_EXPECTED_STATUSES = {0, 200, 201, 202, 402, 404, 409, 422, 429, 502, 503, 504}
_MARKED = ("customer.created", "subscription.created", "item.created", "item.updated")


def quantity_mark(subscription: str, quantity: int) -> str:
    """Stripe's item writes are told apart by a quantity that no other write to the subscription has."""
    return f"{subscription} x{quantity}"


def judge(writes: Sequence[Write], ledgers: Ledgers, parked: Mapping[str | None, str]) -> list[Violation]:
    """`parked` has the last status of each operation that was answered with a 202."""
    return [*_effects(writes, ledgers, parked), *_answers(writes, ledgers)]


def _effects(
    writes: Sequence[Write], ledgers: Ledgers, parked: Mapping[str | None, str]
) -> Iterator[Violation]:
    happened = _tally(ledgers)
    claims: defaultdict[Effect, list[Write]] = defaultdict(list)
    for write in writes:
        for effect in write.effects:
            claims[effect].append(write)
    for effect, claimants in claims.items():
        told = sum(_said_to_apply(write, parked) for write in claimants)
        undecided = sum(None in write.verdicts and not write.acknowledgement for write in claimants)
        count = happened[effect]
        if not told <= count <= told + undecided:
            kind = LOST if count < told else DUPLICATE if count > len(claimants) else FALSE_FAILURE
            yield kind, f"{count} of {effect} after {'; '.join(map(_history, claimants))}"
    # The customer that a move makes has no mark, and is known by the key that the provider was sent.
    for effect, count in happened.items():
        if effect.action == "customer.created" and effect not in claims and count > 1:
            yield DUPLICATE, f"{count} of {effect}"


def _answers(writes: Sequence[Write], ledgers: Ledgers) -> Iterator[Violation]:
    """Every answer counts, also one that a later repeat made up for."""
    applied = {entry.get("idempotency_key") for ledger in ledgers.values() for entry in ledger} - {None}
    for write in writes:
        # A 409 names the operation in the way, not its own.
        refused = {answer.operation for answer in write.answers if answer.refuses and answer.status != 409}
        if refused & applied:
            yield FALSE_FAILURE, _history(write)
        if None in write.verdicts:
            yield OPEN, f"no verdict on {_history(write)}"
        successes = [answer for answer in write.answers if answer.acknowledges]
        unexpected = {answer.status for answer in write.answers} - _EXPECTED_STATUSES
        if unexpected or len({answer.operation for answer in successes}) > 1:
            yield WRONG_ANSWER, _history(write)


def _tally(ledgers: Ledgers) -> Counter[Effect]:
    happened: Counter[Effect] = Counter()
    for provider, ledger in ledgers.items():
        for entry in ledger:
            # Before cancelling, Yorlet's adapter sets the reason in metadata. That bills nothing.
            if (entry.get("idempotency_key") or "").endswith("-details"):
                continue
            action, mark = entry["action"], entry.get("metadata", {}).get("mark")
            if entry.get("quantity"):
                mark = quantity_mark(entry["subscription"], entry["quantity"])
            subject = (mark or entry["idempotency_key"]) if action in _MARKED else entry["id"]
            happened[Effect(provider, action, subject)] += 1
            # A move copies its source's mark. A target that was cancelled again has been undone.
            if action == "subscription.canceled" and not (mark or provider).startswith(provider):
                happened[Effect(provider, "subscription.created", mark)] -= 1
    return happened


def _said_to_apply(write: Write, parked: Mapping[str | None, str]) -> bool:
    answer = write.acknowledgement
    return answer is not None and (answer.status != 202 or parked[answer.operation] == "applied")


def _history(write: Write) -> str:
    told = dict.fromkeys(f"{answer.status} {answer.operation or ''}".strip() for answer in write.answers)
    detail = write.answers[-1].body.get("detail", "")
    return f"{write.kind} {write.key}, answered {', '.join(told)} {detail}".strip()
