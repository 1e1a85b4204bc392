"""Yorlet's own controls: the modes, and what a customer or an operator would do to an invoice."""

from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from providers.simulation import Json
from providers.yorlet.simulator import invoices
from providers.yorlet.simulator.bodies import Body
from providers.yorlet.simulator.state import MetadataMode, QueryMode, YorletState


class Modes(Body):
    documented_only: bool | UnsetType = UNSET
    metadata: MetadataMode | UnsetType = UNSET
    unknown_query: QueryMode | UnsetType = UNSET
    page_size: Annotated[int, Meta(ge=1)] | UnsetType = UNSET
    idempotency: bool | UnsetType = UNSET


class InvoiceChoice(Body):
    invoice: str


def run(state: YorletState, name: str, body: Json) -> Json:
    if name == "mode":
        for mode, value in msgspec.convert(body, Modes).given(*Modes.__struct_fields__).items():
            setattr(state, mode, value)
        return {mode: getattr(state, mode) for mode in Modes.__struct_fields__}
    if name not in ("pay_invoice", "mark_uncollectible"):
        raise ValueError(
            f"No control is named {name!r}. Yorlet's are mode, pay_invoice and mark_uncollectible."
        )

    id = msgspec.convert(body, InvoiceChoice).invoice
    invoice = state.invoices.get(id)
    if invoice is None or invoice["status"] != "open":
        raise ValueError(f"There is no open invoice {id}.")
    if name == "pay_invoice":
        invoices.pay(state, invoice, state.now)
    else:
        invoices.mark_uncollectible(state, invoice)
    return invoice
