"""What goes wrong at the providers."""

import random
from collections import Counter
from collections.abc import Iterable
from typing import Any

from providers.simulation import Request, Simulator
from providers.simulation.faults import Fault, FaultKind

TIMEOUT, LANDING_TIME = 1, 3
# Lands after the gateway has given up, but within the landing time on which the guarantee rests.
LONG_STALL = 2
# Past the gateway's deadline for retries, so that the refusal reaches the client.
_GO_AWAY = {"Retry-After": "5"}

_RATES = {"GET": 0.006, "POST": 0.02, "DELETE": 0.03}
_FAULTS: list[tuple[FaultKind, dict[str, Any]]] = [
    ("drop_before", {}),
    ("drop_after", {}),
    ("stall_before", {"seconds": TIMEOUT / 2}),
    ("stall_before", {"seconds": LONG_STALL}),
    ("stall_after", {"seconds": LONG_STALL}),
    ("error_before", {"status": 429}),
    ("error_before", {"status": 429, "headers": _GO_AWAY}),
    ("error_before", {"status": 500}),
    ("error_after", {"status": 500}),
    ("error_before", {"status": 503, "headers": _GO_AWAY}),
    ("error_after", {"status": 502}),
    ("garbage_before", {}),
    ("garbage_after", {}),
]


def arm(simulators: Iterable[Simulator], dice: random.Random) -> Counter[tuple[str, str]]:
    """Returns a live count of the faults that strike, by name and by `writes` or `reads`."""
    fired: Counter[tuple[str, str]] = Counter()
    for simulator in simulators:
        _count(simulator, fired)
        for method, rate in _RATES.items():
            for kind, options in _FAULTS:
                seed = dice.getrandbits(32)
                simulator.inject(kind, method=method, times=None, rate=rate, seed=seed, **options)
    return fired


def _count(simulator: Simulator, fired: Counter[tuple[str, str]]) -> None:
    choose = simulator.fault_for

    def counting(request: Request) -> Fault | None:
        if fault := choose(request):
            name = "429" if fault.status == 429 else fault.kind.replace("error", "5xx").replace("_", " ")
            with simulator.lock:
                fired[name, "reads" if request.method == "GET" else "writes"] += 1
        return fault

    simulator.fault_for = counting  # type: ignore[method-assign]
