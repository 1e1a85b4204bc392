"""Refusals, in Yorlet's documented error envelope."""

from collections.abc import Mapping
from typing import TypeVar

from providers.simulation import Reply

T = TypeVar("T")


class Refusal(Exception):
    def __init__(self, message: str, param: str | None = None, status: int = 400) -> None:
        super().__init__(message)
        self.param = param
        self.status = status

    def reply(self) -> Reply:
        # `invalid_request` is the only documented type; `api_error` is our choice.
        error = {"message": str(self), "type": "invalid_request" if self.status < 500 else "api_error"}
        if self.param:
            error["param"] = self.param
        return Reply(self.status, {"error": error, "status": self.status})


def find(table: Mapping[str, T], id: str, param: str = "id") -> T:
    # Documented for a customer, inferred for the rest: a missing object named in a body is a 404 too.
    if id not in table:
        raise Refusal(f"No such {'object' if param == 'id' else param}: {id}", param, 404)
    return table[id]
