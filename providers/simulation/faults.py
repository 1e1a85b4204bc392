"""A fault, and which requests it strikes."""

import random
import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from providers.simulation.messages import Request

FaultKind = Literal[
    "drop_before",
    "drop_after",
    "stall_before",
    "stall_after",
    "error_before",
    "error_after",
    "garbage_before",
    "garbage_after",
]


class Fault(Struct, forbid_unknown_fields=True):
    kind: FaultKind
    method: str | None = None
    path: str | None = None
    times: Annotated[int, Meta(ge=1)] | None = 1
    skip: Annotated[int, Meta(ge=0)] = 0
    rate: Annotated[float, Meta(ge=0, le=1)] | None = None
    seed: int = 0
    status: Annotated[int, Meta(ge=300, le=599)] = 500
    seconds: Annotated[float, Meta(ge=0)] = 5
    headers: dict[str, str] | None = None
    code: str | None = None


class ArmedFault:
    """A fault with its count of requests still to spare and to strike."""

    def __init__(self, fault: Fault) -> None:
        try:
            self._path = re.compile(fault.path or "")
        except re.error as error:
            raise ValueError(f"`path` is not a regular expression: {error}") from None
        self.fault = fault
        self._to_spare = fault.skip
        self._to_strike = fault.times
        self._dice = random.Random(fault.seed)

    def strikes(self, request: Request) -> bool:
        if self._to_strike == 0 or not self._matches(request):
            return False
        if self._to_spare:
            self._to_spare -= 1
            return False
        if self.fault.rate is not None and self._dice.random() >= self.fault.rate:
            return False
        if self._to_strike is not None:
            self._to_strike -= 1
        return True

    def _matches(self, request: Request) -> bool:
        method = self.fault.method or request.method
        return method.upper() == request.method and self._path.search(request.path) is not None
