"""Which errors each route can give."""

from gateway import errors as ours
from gateway.api.routing import Route
from providers.core import errors as theirs
from providers.core.errors import BillingError

Errors = list[type[BillingError]]

# An example of each error's `detail`.
DETAILS: dict[type[BillingError], str] = {
    theirs.InvalidRequest: "quantiy: This name is unknown. Did you mean quantity?",
    ours.Unauthenticated: "The key is not among the api_keys of any tenant.",
    theirs.PaymentFailed: "The card was declined. Ask for another payment method.",
    theirs.NotFound: "Check the id. The object may have been removed.",
    ours.SubscriptionBusy: "Another write is still running. Nothing changed. Try again.",
    ours.OperationInProgress: "Repeat it again shortly.",
    ours.VersionConflict: "It no longer has that ETag. Read it again, and decide anew.",
    ours.TooLarge: "The limit for this route is 1 MB.",
    theirs.Unsupported: "This account does not support schedule.",
    theirs.ProviderRejected: "The subscription has ended and cannot change. Create a new one.",
    ours.KeyReused: "It was first used with another method, path, body or If-Match. Use a new key.",
    theirs.RateLimited: "Nothing changed. Try again after Retry-After.",
    ours.InternalError: ours.InternalError().problem.detail,
    theirs.ProviderAuthFailed: "Check the account's api_key in the gateway's config.",
    theirs.ProviderError: "Nothing changed. Try again.",
    theirs.IncompleteList: "Items can still be read, changed and removed by their ids.",
    theirs.ProviderUnavailable: "Nothing changed. Try again.",
    ours.StoreUnavailable: "Nothing was sent to the provider. Try again.",
    theirs.OutcomeUnknown: "Repeat the request with the same Idempotency-Key, or watch the operation.",
}

_OF_A_CALLER: Errors = [theirs.InvalidRequest, ours.Unauthenticated, ours.TooLarge]
_OF_A_PROVIDER: Errors = [
    theirs.NotFound,
    theirs.ProviderRejected,
    theirs.RateLimited,
    theirs.ProviderAuthFailed,
    theirs.ProviderError,
    theirs.ProviderUnavailable,
]
_OF_A_WRITE: Errors = [ours.OperationInProgress, ours.KeyReused, ours.StoreUnavailable, theirs.OutcomeUnknown]
# The routes that ask no provider.
_LOCAL: dict[str, Errors] = {
    "list_accounts": _OF_A_CALLER,
    "list_operations": [*_OF_A_CALLER, ours.StoreUnavailable],
    "get_operation": [*_OF_A_CALLER, ours.StoreUnavailable, theirs.NotFound],
    "list_events": [*_OF_A_CALLER, ours.StoreUnavailable],
    "receive_webhook": [*_OF_A_CALLER, ours.StoreUnavailable],
    "check_health": [],
    "check_readiness": [ours.StoreUnavailable],
    "get_metrics": [],
}


def errors_of(route: Route) -> Errors:
    found = {ours.InternalError, *_LOCAL.get(route.name, _OF_A_CALLER + _OF_A_PROVIDER)}
    if route.name not in _LOCAL:
        asks_for_change, on_subscription = route.method != "GET", route.path.startswith("/v1/subscription")
        for error, applies in (
            (theirs.Unsupported, asks_for_change),
            (theirs.IncompleteList, on_subscription and (asks_for_change or route.name == "list_items")),
            (theirs.PaymentFailed, route.writes and on_subscription),
            (
                ours.SubscriptionBusy,
                route.writes and route.name not in ("create_customer", "create_subscription"),
            ),
            (ours.VersionConflict, route.takes_if_match),
            (ours.StoreUnavailable, route.name == "preview_move"),
            *((error, route.writes) for error in _OF_A_WRITE),
        ):
            if applies:
                found.add(error)
    return [error for error in DETAILS if error in found]
