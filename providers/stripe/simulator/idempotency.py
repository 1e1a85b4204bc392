"""The outcomes remembered under idempotency keys."""

from collections import OrderedDict
from dataclasses import dataclass

from providers.simulation import Reply, Request

from .errors import Refusal
from .form import read_pairs
from .periods import DAY

LONGEST_KEY = 255


@dataclass(frozen=True, slots=True)
class Outcome:
    request: Request
    reply: Reply
    time: int


def key_of(request: Request) -> str | None:
    """Documented: only a POST has a key."""
    return (request.method == "POST" and request.headers.get("Idempotency-Key")) or None


class Outcomes:
    def __init__(self) -> None:
        self._outcomes: OrderedDict[tuple[str | None, str | None], Outcome] = OrderedDict()

    def replay(self, request: Request) -> Reply | None:
        if len(key_of(request) or "") > LONGEST_KEY:
            raise Refusal(f"An idempotency key has at most {LONGEST_KEY} characters.")
        first = self._outcomes.get(_slot(request))
        if first is None:
            return None
        if _meaning(first.request) != _meaning(request):
            message = "This idempotency key was first used with other parameters or another endpoint."
            raise Refusal(message, type="idempotency_error")
        replayed = {"Idempotent-Replayed": "true", "Original-Request": first.reply.headers["Request-Id"]}
        return Reply(first.reply.status, first.reply.body, replayed)

    def store(self, request: Request, reply: Reply, now: int) -> None:
        """A request may revise its own outcome, never an earlier one's."""
        first = self._outcomes.get(_slot(request))
        if key_of(request) and (first is None or first.request is request):
            self._outcomes[_slot(request)] = Outcome(request, reply, now)

    def expire(self, now: int) -> None:
        while self._outcomes and next(iter(self._outcomes.values())).time + DAY <= now:
            self._outcomes.popitem(last=False)


def _slot(request: Request) -> tuple[str | None, str | None]:
    return request.headers.get("Stripe-Account"), key_of(request)


def _meaning(request: Request) -> object:
    return request.path, sorted(read_pairs(request.query, request.body))
