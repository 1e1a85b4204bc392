"""Reads bodies and query strings, within stated limits."""

import json
import re
from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar
from urllib.parse import parse_qsl

from litestar.types import Receive
from msgspec import Struct

from gateway.decoding import decode, invalid
from gateway.errors import TooLarge
from providers.core.errors import InvalidRequest

T = TypeVar("T")

MAX_BODY_BYTES = 2**20
MAX_WEBHOOK_BYTES = 4 * 2**20
MAX_DEPTH = 16
_STRING_OR_BRACKET = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]', re.DOTALL)


async def read_body(receive: Receive, headers: Mapping[str, str], limit: int = MAX_BODY_BYTES) -> bytes:
    if int(headers.get("content-length", 0)) > limit:
        raise _too_large(limit)
    body = b""
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise InvalidRequest("The connection closed before the body was complete.")
        body += message["body"]
        if len(body) > limit:
            raise _too_large(limit)
        if not message.get("more_body"):
            return body


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The limit for this route is {limit // 2**20} MB.")


def parse_body(body: bytes, shape: type[T]) -> T:
    """An empty body is an empty object. The content type is not looked at: `curl -d` sends the wrong one."""
    try:
        text = body.decode(json.detect_encoding(body)).strip() or "{}"
        _check_depth(text)
        value = _decoder.decode(text)
    except UnicodeDecodeError as error:
        raise InvalidRequest(
            f"The body is not UTF-8 (at byte {error.start}). Send it as UTF-8 JSON."
        ) from None
    except json.JSONDecodeError as error:
        raise InvalidRequest(
            f"The body is not JSON: {error.msg} at line {error.lineno}, column {error.colno}."
        ) from None
    except ValueError:
        raise InvalidRequest("The body holds a number with thousands of digits.") from None
    if not isinstance(value, dict):
        raise InvalidRequest("The body must be a JSON object.")
    return decode(value, shape)


def parse_query(query: bytes, shape: type[T]) -> T:
    try:
        pairs = parse_qsl(query.decode(), keep_blank_values=True, errors="strict", max_num_fields=20)
    except ValueError:
        raise InvalidRequest("The query string is not UTF-8, or has over 20 parameters.") from None
    return decode(_once_each(pairs), shape, from_text=True)


def _check_depth(text: str) -> None:
    if text.count("[") + text.count("{") <= MAX_DEPTH:
        return
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(token[0], 0)
        if depth > MAX_DEPTH:
            raise InvalidRequest(f"The body is nested more than {MAX_DEPTH} deep, which no request needs.")


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON parsers keep the last of two equal keys, which would drop the first in silence."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise invalid(ascii(name[:100])[1:-1], "This is given twice. Keep one.")
        found[name] = value
    return found


def _not_a_number(name: str) -> NoReturn:
    raise InvalidRequest(f"The body is not JSON: {name} is not a number.")


_decoder = json.JSONDecoder(object_pairs_hook=_once_each, parse_constant=_not_a_number)


def fields_of(source: Struct, shape: type[Struct]) -> dict[str, Any]:
    """The part of a request that `shape` describes."""
    return {name: getattr(source, name) for name in shape.__struct_fields__}
