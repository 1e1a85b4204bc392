import asyncio
import socket
import ssl
from contextlib import ExitStack, aclosing

import httpx
import pytest
import trustme
from yarl import URL

from providers.http import Transport
from tests.postgres import free_port
from tests.providers.http.misbehaving import Server, reply

pytestmark = pytest.mark.anyio


@pytest.fixture
async def transport():
    async with aclosing(Transport()) as made:
        yield made


async def send(transport, method, url, timeout=30):
    extensions = {"timeout": httpx.Timeout(timeout).as_dict()}
    request = httpx.Request(method, url, content=b"a=1" if method == "POST" else b"", extensions=extensions)
    response = await transport.handle_async_request(request)
    await response.aread()
    return response


async def test_a_refused_connection_is_reported_as_not_sent(transport):
    with pytest.raises(httpx.ConnectError):
        await send(transport, "POST", f"http://127.0.0.1:{free_port()}")


async def test_a_connection_that_is_never_accepted_is_reported_as_not_sent(transport):
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
        # Once the queue is full, the kernel leaves further attempts unanswered.
        for _ in range(4):
            waiting = stack.enter_context(socket.socket())
            waiting.setblocking(False)
            waiting.connect_ex(listener.getsockname())
        with pytest.raises(httpx.ConnectTimeout):
            await send(transport, "POST", f"http://127.0.0.1:{listener.getsockname()[1]}", timeout=1)


@pytest.mark.parametrize("method", ["POST", "DELETE", "GET"])
@pytest.mark.parametrize("misbehaviour", ["close", "reset", "cut", b"not HTTP\r\n\r\n"])
@pytest.mark.parametrize("reused", [False, True])
async def test_a_request_that_arrived_is_sent_once_and_never_called_unsent(
    transport, method, misbehaviour, reused
):
    async with Server(*[reply()] * reused, misbehaviour) as server:
        if reused:
            await send(transport, "GET", server.url)
        with pytest.raises(httpx.ReadError):
            await send(transport, method, server.url)
    assert len(server.received) == 1 + reused


async def test_silence_is_a_read_timeout(transport):
    async with Server("silence") as server:
        with pytest.raises(httpx.ReadTimeout):
            await send(transport, "POST", server.url, timeout=1)
    assert len(server.received) == 1


async def test_a_connection_closed_while_idle_is_replaced(transport):
    async with Server(reply()) as server:
        await send(transport, "GET", server.url)
        await server.close_idle_connections()
        await asyncio.sleep(0.05)
        assert (await send(transport, "POST", server.url)).status_code == 200
    assert len(server.received) == 2


async def test_redirects_are_not_followed_and_cookies_not_kept(transport):
    async with Server(reply(307, Location="/elsewhere", Set_Cookie="tenant=a")) as server:
        statuses = [(await send(transport, "POST", server.url)).status_code for _ in range(2)]
    assert statuses == [307, 307]
    assert [b"elsewhere" in request or b"tenant" in request for request in server.received] == [False, False]


async def test_a_reply_over_the_cap_is_refused():
    server = Server(reply(body=b"x" * 1000), reply(body=b"x" * 1001))
    async with server, aclosing(Transport(max_reply_bytes=1000)) as capped:
        assert len((await send(capped, "GET", server.url)).content) == 1000
        with pytest.raises(httpx.ReadError, match="larger than 1000"):
            await send(capped, "GET", server.url)


@pytest.mark.parametrize(
    ("trusted", "name"), [(True, "127.0.0.1"), (False, "127.0.0.1"), (True, "other.test")]
)
async def test_only_a_trusted_certificate_for_the_host_is_accepted(trusted, name):
    authority, serving = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(serving)
    trust = ssl.create_default_context(cadata=authority.cert_pem.bytes().decode()) if trusted else None
    async with Server(reply(), tls=serving) as server, aclosing(Transport(tls=trust)) as transport:
        if trusted and name == "127.0.0.1":
            assert (await send(transport, "POST", server.url)).status_code == 200
        else:
            with pytest.raises(httpx.ConnectError):
                await send(transport, "POST", server.url)
            assert server.received == []


async def test_the_environments_proxy_is_used_except_for_loopback_and_no_proxy(monkeypatch):
    async with Server(reply(403)) as proxy, Server(reply()) as direct:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("https_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "inside.invalid")
        async with aclosing(Transport()) as transport:
            assert (await send(transport, "GET", direct.url)).status_code == 200
            assert transport.proxy_for(URL("https://a.inside.invalid")) is None
            assert transport.proxy_for(URL("https://provider.invalid")) == proxy.url
            # A tunnel that the proxy refuses has carried nothing.
            with pytest.raises(httpx.ConnectError):
                await send(transport, "POST", "https://provider.invalid/v1")
    assert [request.split(b" HTTP")[0] for request in proxy.received] == [b"CONNECT provider.invalid:443"]
