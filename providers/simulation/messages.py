"""A request and its reply, free of any HTTP library."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from multidict import CIMultiDict  # aiohttp's own header type

Json = dict[str, Any]


@dataclass
class Request:
    """`path` is percent-decoded, `query` is as it was sent, and `headers` ignore case."""

    method: str
    path: str
    query: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    body: bytes = b""

    def __post_init__(self) -> None:
        self.headers = CIMultiDict(self.headers)


@dataclass
class Reply:
    status: int
    body: Json
    headers: dict[str, str] = field(default_factory=dict)
