"""A canned Stripe that costs next to nothing: item `si_N` of subscription `sub_N`, for any N.

Run as `upstream.py PORT DELAY_SECONDS`.
"""

import asyncio
import re
import sys
from functools import cache

import msgspec
import uvloop

from providers.simulation import Request
from providers.stripe.simulator import StripeSimulator

_TARGET = re.compile(rb"/v1/(subscription_items|subscriptions)/[a-z]+_(\d+)")
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


@cache
def _template(collection: bytes) -> bytes:
    """A body of real size and shape, taken from the simulator once."""
    simulator = StripeSimulator()
    simulator.seed()
    path = f"/v1/{collection.decode()}/{'sub' if collection == b'subscriptions' else 'si'}_demo"
    reply = simulator.handle(Request("GET", path, "", {"Authorization": "Bearer sk_test_bench"}, b""))
    assert reply.status == 200, reply.body
    return msgspec.json.encode(reply.body)


@cache
def _reply(collection: bytes, number: bytes) -> bytes:
    body = _template(collection).replace(b"_demo", b"_" + number)
    head = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
    return head % len(body) + body


class _Connection(asyncio.Protocol):
    def __init__(self, delay: float) -> None:
        self.delay, self.buffer = delay, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport: asyncio.Transport = transport

    def data_received(self, data: bytes) -> None:
        self.buffer += data
        head, complete, body = self.buffer.partition(b"\r\n\r\n")
        if not complete or ((length := _LENGTH.search(head)) and len(body) < int(length[1])):
            return
        self.buffer = b""
        reply = _reply(*_TARGET.search(head).groups())
        if self.delay:
            asyncio.get_running_loop().call_later(self.delay, self.send, reply)
        else:
            self.send(reply)

    def send(self, reply: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(reply)


async def _serve(port: int, delay: float) -> None:
    loop = asyncio.get_running_loop()
    await (
        await loop.create_server(lambda: _Connection(delay), "127.0.0.1", port, backlog=2048)
    ).serve_forever()


if __name__ == "__main__":
    uvloop.run(_serve(int(sys.argv[1]), float(sys.argv[2])))
