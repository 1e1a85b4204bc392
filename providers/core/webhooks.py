"""The event envelope that providers share: an id, and an object under `data.object`."""

from hashlib import sha256
from typing import Any

import msgspec
from msgspec import Struct


class _Data(Struct):
    object: dict[str, Any]


class _Event(Struct):
    id: str
    data: _Data


def read_event(body: bytes) -> tuple[str, str | None, dict[str, Any]]:
    """The event's id, its object's kind, and the object. A signed body of another shape concerns nothing."""
    try:
        event = msgspec.json.decode(body, type=_Event)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return sha256(body).hexdigest(), None, {}
    return event.id, event.data.object.get("object"), event.data.object


def reference(value: object) -> str | None:
    """An id, whether it stands alone or in its object."""
    identifier = value.get("id") if isinstance(value, dict) else value
    return identifier if isinstance(identifier, str) and identifier else None
