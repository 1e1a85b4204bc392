"""Stripe's error replies."""

from msgspec import Struct

from providers.core.errors import BillingError, OutcomeUnknown, ProviderFault
from providers.core.plans import Call
from providers.core.writes import ItemFields, NewSubscription, Terms
from providers.http import Reply, refusal

_SHARED_PARAMS = {*ItemFields.__struct_fields__, *NewSubscription.__struct_fields__, *Terms.__struct_fields__}


class _Error(Struct):
    type: str | None = None
    code: str | None = None
    decline_code: str | None = None
    message: str | None = None
    param: str | None = None


class _Envelope(Struct):
    error: _Error


def _error(reply: Reply) -> _Error:
    envelope = reply.decode(_Envelope)
    return envelope.error if envelope else _Error()


class StripeErrors:
    def fault(self, reply: Reply) -> ProviderFault:
        error = _error(reply)
        return ProviderFault(
            type=error.type,
            code=error.code,
            decline_code=error.decline_code,
            message=error.message,
            request_id=reply.headers.get("request-id"),
        )

    def refusal(self, call: Call, reply: Reply) -> BillingError:
        fault, param = self.fault(reply), _error(reply).param
        # The first means that the key has been seen; the second, that a dependency of Stripe's failed midway.
        if "Idempotency-Key" in call.headers and (fault.type == "idempotency_error" or reply.status == 424):
            return OutcomeUnknown(f"Stripe said: {fault.message}", provider_error=fault)
        addressed = call.method == "GET" or param in (None, "", "id", "subscription")
        return refusal(reply, fault, addressed=addressed, param=param if param in _SHARED_PARAMS else None)

    def should_retry(self, reply: Reply) -> bool | None:
        if is_stored_failure(reply):
            return False
        return {"true": True, "false": False}.get(reply.headers.get("stripe-should-retry", ""))


def is_stored_failure(reply: Reply | None) -> bool:
    """A 500 that Stripe keeps under the key: sending again can only fetch the same 500."""
    return reply is not None and reply.status >= 500 and reply.headers.get("idempotent-replayed") == "true"
