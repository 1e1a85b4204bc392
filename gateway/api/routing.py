"""A route is declared once, for Litestar and for the OpenAPI document.

Input is parsed here and not by Litestar, which ignores unknown query parameters and repeated keys.
"""

import re
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_type_hints

from litestar import Request
from litestar.handlers import HTTPRouteHandler
from litestar.response.base import ASGIResponse
from litestar.types import Method

from gateway import logs
from providers.core.errors import BillingError, InvalidRequest
from providers.core.values import Strict

from . import answers
from .answers import Answer
from .caller import VERSIONED, Caller
from .inputs import parse_body, parse_query, read_body

Handler = Callable[..., Awaitable[Answer]]


@dataclass(frozen=True)
class Route:
    """The handler takes a `Caller`, the path's parameters, and any `body` or `query` it annotates."""

    method: Method
    path: str
    handler: Handler
    body: Any
    query: Any
    # The type of the body for each status of success.
    answers: Mapping[int, Any]
    writes: bool
    needs_key: bool

    @property
    def name(self) -> str:
        return self.handler.__name__

    @property
    def takes_if_match(self) -> bool:
        return self.name in VERSIONED

    async def answer(self, caller: Caller, path_params: Mapping[str, str], query: bytes) -> Answer:
        arguments: dict[str, Any] = dict(path_params)
        if not self.needs_key:
            return await self.handler(caller, **arguments)
        caller.tenant  # noqa: B018 - a stranger's input is not worth reading
        if self.query:
            arguments["query"] = parse_query(query, self.query)
        elif query:
            parse_query(query, Strict)
        if self.body:
            arguments["body"] = parse_body(await read_body(caller.receive, caller.headers), self.body)
        elif self.method != "GET" or "content-length" in caller.headers:
            _refuse_body(self.method, await read_body(caller.receive, caller.headers))
        return await self.handler(caller, **arguments)

    def for_litestar(self) -> HTTPRouteHandler:
        async def handle(request: Request[Any, Any, Any]) -> ASGIResponse:
            scope = request.scope
            logs.bind(route=self.path)
            headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
            caller = Caller(
                scope["litestar_app"].state["gateway"], self.method, scope["path"], headers, request.receive
            )
            try:
                return response(await self.answer(caller, scope["path_params"], scope["query_string"]))
            except BillingError as error:
                return response(answers.problem(error.problem))

        path = re.sub(r"\{(\w+)\}", r"{\1:str}", self.path)
        return HTTPRouteHandler(path, http_method=self.method, status_code=200, name=self.name)(handle)


def route(
    method: Method, path: str, answers: Mapping[int, Any], *, writes: bool = False, needs_key: bool = True
) -> Callable[[Handler], Route]:
    def declare(handler: Handler) -> Route:
        hints = get_type_hints(handler)
        return Route(method, path, handler, hints.get("body"), hints.get("query"), answers, writes, needs_key)

    return declare


def response(answer: Answer) -> ASGIResponse:
    return ASGIResponse(
        body=answer.body,
        status_code=answer.status,
        headers=dict(answer.headers),
        media_type=answer.media_type,
    )


def _refuse_body(method: str, body: bytes) -> None:
    if not body.strip():
        return
    if method == "POST":
        parse_body(body, Strict)
    else:
        raise InvalidRequest(
            f"A {method} takes no body. Put its parameters in the query string.", param="body"
        )
