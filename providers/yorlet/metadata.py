"""The caller's metadata and our notes, as Yorlet is sent them."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import UnsetType

from providers.core.metadata import PREFIX, merge, visible
from providers.core.plans import Call

from . import wire
from .api import post


def whole_metadata(
    current: wire.Object | None,
    wanted: Mapping[str, str | None] | UnsetType | None,
    notes: Mapping[str, str | None],
) -> dict[str, Any]:
    """Whether Yorlet merges or replaces metadata is unknown, so every key is sent.

    A key that goes is sent empty: a replace would also drop it if left out, but a merge would keep it.
    """
    stored = {k: v for k, v in ((current and current.metadata) or {}).items() if v not in (None, "")}
    ours = {key: value for key, value in stored.items() if key.startswith(PREFIX)}
    after = {**ours, **merge(visible(stored), wanted), **notes}
    kept = {k: stored[k] if v == str(stored.get(k)) and k in stored else v for k, v in after.items() if v}
    return dict.fromkeys(stored, "") | kept


def removing_by_null(call: Call) -> Call | None:
    """The same call with null for each key that goes, if any does."""
    body = msgspec.json.decode(call.body or "{}")
    if "" not in body.get("metadata", {}).values():
        return None
    body["metadata"] = {key: None if value == "" else value for key, value in body["metadata"].items()}
    return post(call.path, body, call.headers["Idempotency-Key"] + "-null")
