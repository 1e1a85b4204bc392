"""Checks and prices an update on a draft. A preview and the real update share this, and it stores nothing."""

from dataclasses import replace

from . import items, metadata, params, pricing
from .account import Account
from .errors import Refusal, missing_parameter, no_such
from .model import Change, Edit, Line, Subscription

# How each kind of request names an item's field: formatted with the item's index, then with the field.
ALONE = "{{}}"
IN_ITEMS = "items[{index}][{{}}]"
IN_PREVIEW = "subscription_details[items][{index}][{{}}]"


def plan(
    account: Account,
    subscription: Subscription,
    details: params.SubscriptionDetails,
    param: str,
    *,
    may_be_parked: bool = False,
) -> Change:
    draft = replace(subscription, metadata=metadata.merge(subscription.metadata, details.metadata))
    edits = _edit_items(account, draft, details.items or [], param)
    restarts = _restarts_cycle(subscription, draft)
    if restarts:
        draft.anchor, draft.anchor_config = account.now, None
        for item in draft.items:
            pricing.begin_period(draft, item, account.now)
    _schedule_cancellation(draft, details, account.now)
    date = _proration_date(subscription, details, account.now)

    lines: list[Line] = []
    if details.proration_behavior != "none":
        lines = _prorations(subscription, draft, date, restarts)
    elif draft.classic:  # documented: classic mode credits the current price, whatever was billed
        for edit in edits:
            edit.item.billed = pricing.coverage(draft, edit.item)
    for line in lines:
        line.id = account.new_id("il")
    if restarts:
        lines += [pricing.begin_period(draft, item, account.now) for item in draft.items]

    if not restarts and not (lines and details.proration_behavior == "always_invoice"):
        draft.pending_lines += tuple(lines)
        return Change(draft, edits, due_now=[])
    if not draft.classic and not may_be_parked:  # documented: only then do older pending items come along
        lines, draft.pending_lines = [*draft.pending_lines, *lines], ()
    return Change(draft, edits, due_now=lines)


def _edit_items(
    account: Account, draft: Subscription, changes: list[params.ItemChange], param: str
) -> list[Edit]:
    by_id = {item.id: replace(item) for item in draft.items}
    edits: dict[str, Edit] = {}
    for index, change in enumerate(changes):
        where = param.format(index=index)
        old = by_id.get(change.id or "")
        if change.id in edits:
            raise Refusal(f"The item {change.id} is named twice.", param=where.format("id"))
        if change.id is not None and not old:
            raise no_such("subscription item", change.id, where.format("id"), 400)
        if change.clear_usage and not (old and old.price.meter):
            raise Refusal("clear_usage is only for metered items.", param=where.format("clear_usage"))
        if not change.deleted:
            item = items.edited(account, draft, old, change, where)
            by_id[item.id] = item
            edits[item.id] = Edit("item.updated" if old else "item.created", item)
        elif old:
            edits[old.id] = Edit("item.deleted", by_id.pop(old.id))
        else:
            raise missing_parameter(where.format("id"))
    draft.items = tuple(by_id.values())
    items.check_together(draft)
    return list(edits.values())


def _restarts_cycle(before: Subscription, after: Subscription) -> bool:
    """Documented for classic mode: a new interval, or free to paid, resets the anchor and bills at once."""
    if not before.classic or before.status == "trialing":
        return False
    new_interval = before.items[0].price.cycle != after.items[0].price.cycle
    return new_interval or (_is_free(before) and not _is_free(after))


def _is_free(subscription: Subscription) -> bool:
    return not any(pricing.period_cost(item.price, item.quantity or 0) for item in subscription.items)


def _schedule_cancellation(draft: Subscription, details: params.SubscriptionDetails, now: int) -> None:
    if details.cancel_at is None and details.cancel_at_period_end is None:
        if draft.cancel_at_period_end:
            draft.cancel_at = draft.period_end  # the period may have moved with the items
        return
    if details.cancel_at is not None and details.cancel_at_period_end is not None:
        raise Refusal("Give only one of cancel_at and cancel_at_period_end.", param="cancel_at")
    if details.cancel_at_period_end or details.cancel_at == "min_period_end":
        draft.cancel_at = draft.period_end
    elif details.cancel_at in ("max_period_end", "max_billed_until"):
        draft.cancel_at = max(item.period_end for item in draft.items)
    elif details.cancel_at:
        draft.cancel_at = int(details.cancel_at)
        if draft.cancel_at <= now:
            raise Refusal("cancel_at must be in the future.", param="cancel_at")
    elif details.cancel_at == "" or draft.cancel_at_period_end:
        # The simulator's own choice, the stricter reading: `false` does not withdraw a dated cancellation.
        draft.cancel_at = None
    draft.cancel_at_period_end = bool(details.cancel_at_period_end)
    draft.canceled_at = now if draft.cancel_at else None


def _proration_date(subscription: Subscription, details: params.SubscriptionDetails, now: int) -> int:
    date = details.proration_date
    if date is None:
        return now
    if not any(item.period_start <= date <= item.period_end for item in subscription.items):
        raise Refusal("proration_date must lie within the current period.", param="proration_date")
    return date


def _prorations(before: Subscription, draft: Subscription, date: int, restarts: bool) -> list[Line]:
    """Recorded: a credit for the whole old configuration and a debit for the whole new one."""
    old_items = {item.id: item for item in before.items}
    kept = set() if restarts else {item.id for item in draft.items}
    lines = []
    for gone in before.items:
        if gone.id not in kept:
            lines += pricing.prorate(draft, gone, gone.billed, date, credit=True)
    for item in () if restarts else draft.items:
        old, billed, covered = old_items.get(item.id), item.billed, pricing.coverage(draft, item)
        if not old or (old.price.id, old.quantity) != (item.price.id, item.quantity):
            lines += pricing.prorate(draft, item, billed, date, credit=True)
            lines += pricing.prorate(draft, item, covered, date)
            item.billed = covered
        elif billed and draft.cancel_at != before.cancel_at:
            # Documented: a cancellation inside the period is prorated. Inferred: so is withdrawing it.
            item.billed = replace(billed, until=covered.until)
            lines += pricing.prorate(draft, item, billed, covered.until, credit=True)
            lines += pricing.prorate(draft, item, item.billed, billed.until)
    return lines
