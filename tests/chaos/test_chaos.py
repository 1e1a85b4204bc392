"""The short version of `scripts/chaos`, and proof that its judge can convict."""

import asyncio

import pytest
from click.testing import CliRunner

from tests.chaos import judge
from tests.chaos.__main__ import chaos
from tests.chaos.client import Answer, Effect, Write
from tests.chaos.run import Options, run
from tests.postgres import Postgres

APPLIED = Answer(201, {"operation": {"id": "op_2"}})
PARKED = Answer(202, {"id": "op_2"})
REFUSED = Answer(429, {"operation": "op_1"})
UNKNOWN = Answer(504, {"operation": "op_2"})


@pytest.mark.slow
@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_every_write_happens_exactly_once_through_faults_and_kills(world, store, request):
    postgres = request.getfixturevalue("own_postgres") if store == "postgres" else None

    result = asyncio.run(run(world, postgres, Options(writes=150, disasters=2, stories=32)))

    assert result.violations == []
    assert (result.kills, result.crashes) == ((1, 1) if postgres else (2, 0))
    assert result.fired["drop after", "writes"] and result.fired["drop before", "writes"]
    assert sum(bool(write.acknowledgement) for write in result.writes) > len(result.writes) / 2


@pytest.fixture
def own_postgres(postgres_binaries):
    """The shared one must not be crashed."""
    with Postgres(postgres_binaries) as server:
        yield server


@pytest.mark.slow
def test_the_run_fails_without_settling():
    arguments = "--no-settling --store sqlite --writes 300 --disasters 0 --stories 32"

    result = CliRunner().invoke(chaos, arguments, catch_exceptions=False)

    assert result.exit_code == 1
    assert f"{judge.FALSE_FAILURE}: " in result.stderr


@pytest.mark.parametrize(
    ("answers", "verdict", "applied_by", "expected"),
    [
        ([REFUSED, UNKNOWN, APPLIED], APPLIED, ["op_2"], []),
        ([REFUSED], REFUSED, [], []),
        ([UNKNOWN, APPLIED], APPLIED, ["op_2", "op_2"], [judge.DUPLICATE]),
        ([APPLIED], APPLIED, [], [judge.LOST]),
        ([REFUSED], REFUSED, [None], [judge.FALSE_FAILURE]),
        ([REFUSED, APPLIED], APPLIED, ["op_1"], [judge.FALSE_FAILURE]),
        ([PARKED], PARKED, ["op_2"], [judge.FALSE_FAILURE]),
        ([UNKNOWN], None, ["op_2"], [judge.OPEN]),
        ([APPLIED, Answer(201, {"operation": {"id": "op_3"}})], APPLIED, ["op_2"], [judge.WRONG_ANSWER]),
        ([Answer(500, {})], Answer(500, {}), [], [judge.WRONG_ANSWER]),
    ],
)
def test_the_judge_names_each_kind_of_violation(answers, verdict, applied_by, expected):
    effect = Effect("yorlet", "item.created", "mine")
    write = Write("add item", "yorlet", "key", "POST", "/", None, [effect], answers, [verdict])
    entry = {"action": "item.created", "id": "si_1", "metadata": {"mark": "mine"}}
    ledger = [entry | {"idempotency_key": key} for key in applied_by]

    violations = judge.judge([write], {"yorlet": ledger}, parked={"op_2": "failed"})

    assert [kind for kind, _ in violations] == expected
