"""Stripe's form encoding: brackets for nesting, indices for lists, and an empty string to clear."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

Params = dict[str, Any]

# An empty list encodes to nothing, which would change nothing.
CLEAR = ""


def encode(params: Mapping[str, Any]) -> str:
    """A None is left out."""
    return urlencode([pair for name, value in params.items() for pair in _flatten(name, value)], safe="[]")


def _flatten(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(f"{name}[{key}]", inner)
    elif isinstance(value, bool):
        yield name, "true" if value else "false"
    elif value is not None:
        yield name, str(value)
