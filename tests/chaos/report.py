"""The results as a table, with a column for each store."""

from collections import Counter
from collections.abc import Mapping

from .judge import VIOLATIONS
from .run import Result

_EXAMPLES = 20


def rows(result: Result) -> dict[str, str]:
    writes, fired = result.writes, result.fired
    acknowledged = Counter((write.kind, write.provider) for write in writes if write.acknowledgement)
    answers = Counter(answer.status for write in writes for answer in write.answers)
    violations = Counter(kind for kind, _ in result.violations)
    return {
        "keyed writes": f"{len(writes)}",
        "acknowledged (Stripe, Yorlet)": f"{acknowledged.total()}",
        **{
            f"  {kind}": f"{acknowledged[kind, 'stripe']}, {acknowledged[kind, 'yorlet']}"
            for kind in sorted({write.kind for write in writes})
        },
        "refused, and not repeated": f"{len(writes) - acknowledged.total()}",
        "requests": f"{answers.total()}",
        "  parked 202, declined 402": f"{answers[202]}, {answers[402]}",
        "  nothing changed: 429, 502, 503": f"{answers[429]}, {answers[502]}, {answers[503]}",
        "  409, 504, connection lost": f"{answers[409]}, {answers[504]}, {answers[0]}",
        "faults fired (writes, reads)": f"{fired.total()}",
        **{f"  {name}": f"{fired[name, 'writes']}, {fired[name, 'reads']}" for name, _ in sorted(fired)},
        "kills, PostgreSQL crashes": f"{result.kills}, {result.crashes}",
        "writes cut off by a kill": f"{sum(bool(write.cut_at) for write in writes)}",
        "  longest to a verdict, amid faults": f"{max(write.seconds_after_kill for write in writes):.1f} s",
        "duration": f"{result.seconds:.0f} s",
        **{kind: f"{violations[kind]}" for kind in VIOLATIONS},
    }


def table(columns: Mapping[str, Mapping[str, str]]) -> str:
    names = dict.fromkeys(name for column in columns.values() for name in column)
    lines = [["", *columns], *([name, *(c.get(name, "0") for c in columns.values())] for name in names)]
    return "\n".join(f"{name:<38}" + "".join(f"{cell:>18}" for cell in cells) for name, *cells in lines)


def examples(result: Result) -> str:
    return "".join(f"{kind}: {detail}\n" for kind, detail in result.violations[:_EXAMPLES])
