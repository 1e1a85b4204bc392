"""Every route of the API, under its heading in the documentation."""

from types import ModuleType

from . import accounts, changes, customers, events, items, moves, operations, probes, subscriptions
from .routing import Route


def _declared_in(*modules: ModuleType) -> list[Route]:
    return [value for module in modules for value in vars(module).values() if isinstance(value, Route)]


ROUTES = {
    "Items": _declared_in(items, changes),
    "Subscriptions": _declared_in(customers, subscriptions, moves),
    "Accounts": _declared_in(accounts),
    "Operations": _declared_in(operations),
    "Events": _declared_in(events),
    "Service": _declared_in(probes),
}
