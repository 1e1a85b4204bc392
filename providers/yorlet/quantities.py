"""Yorlet has no quantity, so an item's amounts are totals and its metadata remembers how they came about."""

from fractions import Fraction

from msgspec import Struct

from providers.core.errors import Unsupported
from providers.core.metadata import PREFIX
from providers.core.money import decimal_string, whole
from providers.core.values import MAX_AMOUNT, Step

from . import wire

QUANTITY, UNIT_AMOUNT, SCHEDULE = PREFIX + "quantity", PREFIX + "unit_amount", PREFIX + "schedule"
_MAX_NOTE_LENGTH = 500


class Pricing(Struct, frozen=True):
    unit_amount: Fraction
    quantity: int
    schedule: list[Step]

    def total(self, param: str) -> int:
        total = whole(self.unit_amount * self.quantity)
        if total is None:
            raise Unsupported(
                f"{self.quantity} at {decimal_string(self.unit_amount)} is not a whole number of minor "
                "units, and Yorlet takes no fractions. Change the amount or the quantity.",
                param=param,
            )
        if max([total, *(step.unit_amount * self.quantity for step in self.schedule)]) >= MAX_AMOUNT:
            raise Unsupported(f"Amount times quantity must stay below {MAX_AMOUNT}.", param="quantity")
        return total

    def notes(self) -> dict[str, str | None]:
        if self.quantity == 1:
            return dict.fromkeys((QUANTITY, UNIT_AMOUNT, SCHEDULE))
        # A step may leave Yorlet's list on taking effect, and at quantity 0 all its steps are 0.
        steps = ",".join(f"{step.effective_at}:{step.unit_amount}" for step in self.schedule)
        if len(steps) > _MAX_NOTE_LENGTH:
            raise Unsupported(
                "That schedule is too long to keep with a quantity. Use 20 steps.", param="schedule"
            )
        return {QUANTITY: str(self.quantity), UNIT_AMOUNT: decimal_string(self.unit_amount), SCHEDULE: steps}


def read(item: wire.Item, now: int) -> Pricing:
    """The remembered quantity if it explains Yorlet's amounts. After an outside edit, those win."""
    amount = item.price_data.amount
    # A step that has passed may stay listed, with a total from an earlier quantity.
    ahead = (step for step in item.schedule or () if step.effective_at > now)
    totals = sorted((int(step.effective_at), step.amount) for step in ahead)
    plain = Pricing(Fraction(amount), 1, [Step(total, at) for at, total in totals])
    if not item.note(QUANTITY):
        return plain
    try:
        quantity, unit_amount = int(item.note(QUANTITY)), Fraction(item.note(UNIT_AMOUNT))
        pairs = (entry.split(":") for entry in item.note(SCHEDULE).split(",") if entry)
        noted = {int(at): int(step) for at, step in pairs}
    except (ValueError, ZeroDivisionError):
        return plain
    if quantity > 0:
        explained = Fraction(amount, quantity) in {unit_amount, *noted.values()}
        if explained and not any(total % quantity for _, total in totals):
            return Pricing(
                Fraction(amount, quantity), quantity, [Step(total // quantity, at) for at, total in totals]
            )
    elif amount == 0 and all(total == 0 and at in noted for at, total in totals):
        passed = [step for at, step in sorted(noted.items()) if at <= now]
        return Pricing(
            Fraction(passed[-1]) if passed else unit_amount, 0, [Step(noted[at], at) for at, _ in totals]
        )
    return plain
