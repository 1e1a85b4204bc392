"""Adapters are found through an entry-point group, ours like anyone's."""

from functools import cache
from importlib.metadata import entry_points

from .adapter import Adapter

GROUP = "billing_gateway.adapters"


@cache
def provider_names() -> tuple[str, ...]:
    return tuple(sorted(entry_points(group=GROUP).names))


@cache
def adapter_class(provider: str) -> type[Adapter]:
    adapter: type[Adapter] = entry_points(group=GROUP)[provider].load()
    return adapter
