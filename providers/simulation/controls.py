"""The /_simulator routes, through which another process steers a simulator."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from providers.simulation.faults import Fault
from providers.simulation.messages import Json, Reply, Request
from providers.simulation.simulator import Simulator

PREFIX = "/_simulator/"

# The year 2200. A time in milliseconds would otherwise start thousands of years of renewals.
LATEST_TIME = 7_258_118_400


class ClockMove(Struct, forbid_unknown_fields=True):
    advance: Annotated[int, Meta(ge=0)] | None = None
    to: Annotated[int, Meta(ge=0)] | None = None


class Endpoint(Struct, forbid_unknown_fields=True):
    url: str
    secret: str


def answer_control(simulator: Simulator, request: Request) -> Reply:
    try:
        body = msgspec.json.decode(request.body or b"{}", type=Json)
        return Reply(200, _run(simulator, request.method, request.path.removeprefix(PREFIX), body))
    except (ValueError, msgspec.DecodeError) as error:
        return Reply(400, {"error": {"message": str(error)}})


def _run(simulator: Simulator, method: str, name: str, body: Json) -> Json:
    match method, name:
        case "POST", "clock":
            _move_clock(simulator, msgspec.convert(body, ClockMove))
            return {"now": simulator.now}
        case "POST", "faults":
            simulator.inject(**msgspec.structs.asdict(msgspec.convert(body, Fault)))
        case "DELETE", "faults":
            simulator.clear_faults()
        case "GET", "ledger":
            simulator.tick()
            return {"data": simulator.ledger}
        case "POST", "webhooks":
            endpoint = msgspec.convert(body, Endpoint)
            simulator.add_endpoint(endpoint.url, endpoint.secret)
        case "POST", _:
            return simulator.control(name, body)
        case _:
            raise ValueError(
                "Controls take POST, except GET /_simulator/ledger and DELETE /_simulator/faults."
            )
    return {}


def _move_clock(simulator: Simulator, move: ClockMove) -> None:
    if (move.advance is None) == (move.to is None):
        raise ValueError("Send either `advance` (seconds) or `to` (Unix seconds).")
    if (move.to or simulator.now + (move.advance or 0)) > LATEST_TIME:
        raise ValueError("That is after the year 2200. The clock counts seconds, not milliseconds.")
    if move.to is not None:
        simulator.set_time(move.to)
    if move.advance is not None:
        simulator.advance(move.advance)
