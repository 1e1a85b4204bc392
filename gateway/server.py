"""Serves the app with uvicorn, in one process or several."""

import asyncio
import gc
import os
import resource
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from litestar.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from . import logs, metrics, store
from .api.app import create_app
from .errors import SetupError
from .tenancy.reloading import LiveConfig

_BACKLOG = 2048


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise SetupError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None
    # Inherited by each connection. An answer's head and body are separate writes.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(path: Path, listener: socket.socket, workers: int, on_ready: Callable[[], None]) -> None:
    """Returns after SIGTERM or SIGINT, once the writes in flight have finished."""
    # Until the event loop takes it over, a SIGHUP must not end the process. Workers inherit this.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    config = LiveConfig(path)
    asyncio.run(_try_store(config))
    _allow_many_connections()
    on_ready()
    if workers == 1:
        # uvicorn raises the signal again when it is done, and that must not skip our caller's clean-up.
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, signal.SIG_IGN)
        uvicorn.Server(_settings(partial(_worker, config), 1)).run([listener])
        return
    logs.configure()
    with TemporaryDirectory(prefix="billing-gateway-metrics-") as shared:
        os.environ[metrics.SHARED_FOLDER] = shared
        _Supervisor(_settings(partial(_worker, path), workers), [listener]).run()


def _settings(factory: Callable[[], ASGIApp], workers: int) -> uvicorn.Config:
    return uvicorn.Config(
        factory,
        factory=True,
        workers=workers,
        backlog=_BACKLOG,
        lifespan="on",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        # Longer than a load balancer's usual 60 s, so that it never sends a write into a closing connection.
        timeout_keep_alive=75,
        timeout_worker_healthcheck=30,
    )


def _worker(source: LiveConfig | Path) -> ASGIApp:
    logs.configure()
    config = source if isinstance(source, LiveConfig) else LiveConfig(source)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, config.ask_to_reload)
    app = create_app(config)
    # What exists now lives as long as the process, and a request leaves few cycles behind.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    return app


class _Supervisor(Multiprocess):
    def handle_hup(self) -> None:
        """uvicorn would restart the workers, which closes their connections."""
        for process in self.processes:
            if process.pid:
                with suppress(ProcessLookupError):
                    os.kill(process.pid, signal.SIGHUP)


async def _try_store(config: LiveConfig) -> None:
    """So that a fault shows once, plainly, before any worker starts."""
    database = await store.connect(config.current.database)
    await database.aclose()


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        wanted = 65_536 if hard == resource.RLIM_INFINITY else min(65_536, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
