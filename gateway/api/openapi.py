from functools import cache


@cache
def document() -> bytes:
    raise NotImplementedError
