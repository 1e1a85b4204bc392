"""JSON logs, or readable ones on a terminal. They hold ids and codes, never a body or an error's text."""

import logging
import sys
import time
import traceback
from contextvars import ContextVar
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict, WrappedLogger

log = structlog.get_logger()

# What every line of the current request or background task carries.
context: ContextVar[dict[str, Any] | None] = ContextVar("log context", default=None)


def bind(**fields: object) -> None:
    if (current := context.get()) is not None:
        current.update(fields)


def fault(error: BaseException) -> dict[str, Any]:
    """Where an exception came from. Its message is left out, because it can quote any data."""
    frames = traceback.extract_tb(error.__traceback__)
    return {"error": type(error).__name__, "trace": [f"{f.filename}:{f.lineno} {f.name}" for f in frames]}


def configure() -> None:
    if sys.stderr.isatty():
        console = structlog.dev.ConsoleRenderer(repr_native_str=True, sort_keys=False)
        rendering: list[Any] = [structlog.processors.TimeStamper("%H:%M:%S", utc=False), console]
        factory: Any = structlog.WriteLoggerFactory(sys.stderr)
    else:
        rendering, factory = [_as_json], structlog.BytesLoggerFactory(sys.stderr.buffer)
    structlog.configure(
        processors=[_with_context, *rendering],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=factory,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_LibraryHandler()], force=True)


def _with_context(_: WrappedLogger, level: str, event: EventDict) -> EventDict:
    return {"level": level, **(context.get() or {}), **event}


def _as_json(_: WrappedLogger, __: str, event: EventDict) -> bytes:
    event["time"] = round(time.time(), 3)
    return msgspec.json.encode(event, enc_hook=str)


class _LibraryHandler(logging.Handler):
    """Puts the server's and asyncio's own warnings in the same stream."""

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        message = record.getMessage().strip().partition("\n")[0]
        log.warning(message, source=record.name, **(fault(error) if error else {}))
