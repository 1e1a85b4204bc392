"""A request's JSON body."""

from typing import Any

from msgspec import UNSET

Body = dict[str, Any]


def without_empty(**fields: Any) -> Body:
    """A body of the fields that are neither None nor unset."""
    return {name: value for name, value in fields.items() if value is not None and value is not UNSET}
