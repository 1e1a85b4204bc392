"""Metadata merges; an empty value drops a key, and an empty string drops all."""

from .errors import Refusal
from .params import Metadata


def merge(present: dict[str, str], given: Metadata, param: str = "metadata") -> dict[str, str]:
    if given is None:
        return present
    if given == "":
        return {}
    merged = {key: value for key, value in (present | given).items() if value}
    if len(merged) > 50 or any(len(key) > 40 or len(value) > 500 for key, value in given.items()):
        raise Refusal("Metadata holds up to 50 keys of 40 characters, with values of 500.", param=param)
    return merged
