"""Checks `expand[]` against what can be expanded, before the request does anything."""

from .errors import Refusal

Expand = dict[str, "Expand"]

DEEPEST = 4

# For each kind of object: the fields a path may pass through, and the kind each leads to.
LINKS: dict[str, dict[str, str]] = {
    "subscription": {
        "customer": "customer",
        "discounts": "discount",
        "items": "list of item",
        "latest_invoice": "invoice",
    },
    "item": {"discounts": "discount", "price": "price"},
    "price": {"product": "product", "tiers": "tier"},
    "invoice": {"customer": "customer", "lines": "list of line", "payments": "list of invoice_payment"},
    "invoice_payment": {"payment": "payment"},
    "payment": {"payment_intent": "payment_intent"},
}


def parse(paths: list[str] | None, root: str) -> Expand:
    tree: Expand = {}
    for path in paths or ():
        names = path.split(".")
        if len(names) > DEEPEST:
            raise Refusal(
                f"You cannot expand more than {DEEPEST} levels of a property: {path}", param="expand"
            )
        kind, node = root, tree
        for name in names:
            element = kind.removeprefix("list of ")
            links = LINKS.get(kind, {}) if element == kind else {"data": element}
            if name not in links:
                raise Refusal(f"This property cannot be expanded ({path}).", param="expand")
            kind, node = links[name], node.setdefault(name, {})
    return tree
