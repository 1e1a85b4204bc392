"""How adapters talk to providers."""

from .client import Attempt, Client, Observation, segment
from .endpoint import Endpoint, ErrorReader, Unanswered
from .replies import Reply, refusal
from .transport import Transport, is_loopback

__all__ = [
    "Attempt",
    "Client",
    "Endpoint",
    "ErrorReader",
    "Observation",
    "Reply",
    "Transport",
    "Unanswered",
    "is_loopback",
    "refusal",
    "segment",
]
