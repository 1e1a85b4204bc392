import gc
import json
import queue
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from providers.simulation import Reply, Request, Simulator, serving


class Notebook(Simulator):
    name = "notebook"

    def __init__(self):
        super().__init__()
        self.ticks = []
        self.written = threading.Event()

    def handle(self, request):
        self.record("written", path=request.path)
        self.written.set()
        return Reply(200, {"entries": self.ledger})

    def error(self, status, message):
        return Reply(status, {"error": {"message": message}})

    def sign(self, body, secret):
        return {"Signature": f"{secret}:{len(body)}"}

    def tick(self):
        self.ticks.append(self.now)


@pytest.fixture
def simulator():
    return Notebook()


@pytest.fixture
def client(simulator):
    with serving(simulator) as url, httpx.Client(base_url=url, trust_env=False) as client:
        yield client


def test_it_says_that_it_is_a_simulator_and_tells_its_own_time(simulator, client):
    simulator.set_time(86_400)
    reply = client.get("/")
    assert "simulator" in reply.json()["message"]
    assert "simulator" in reply.headers["Simulator"]
    assert reply.headers["Date"] == "Fri, 02 Jan 1970 00:00:00 GMT"


def test_moving_the_clock_and_each_request_tick(simulator, client):
    client.post("/_simulator/clock", json={"to": 100})
    assert client.post("/_simulator/clock", json={"advance": 5}).json() == {"now": 105}
    simulator.set_time(50)
    client.get("/a")
    assert simulator.ticks == [100, 105, 50, 50]


def test_a_running_clock_can_be_advanced(simulator):
    before = simulator.now
    simulator.advance(10**6)
    assert simulator.now >= before + 10**6


def test_the_log_keeps_each_exchange_as_it_was_and_no_key(simulator, client):
    client.post("/a%20b?x=%20", content=b"hi", headers={"Authorization": "Bearer k", "X-Trace": "t"})
    client.get("/later")
    entry = simulator.requests[0]
    assert (entry["path"], entry["query"], entry["body"], entry["status"]) == ("/a b", "x=%20", b"hi", 200)
    assert entry["reply"] == {"entries": [{"action": "written", "path": "/a b"}]}
    assert (entry["headers"]["x-trace"], entry["headers"].get("authorization")) == ("t", None)


@pytest.mark.parametrize(("when", "writes"), [("before", 0), ("after", 1)])
class TestAFaultStrikesBeforeOrAfterTheWrite:
    def test_drop(self, simulator, client, when, writes):
        simulator.inject(f"drop_{when}")
        with pytest.raises(httpx.RemoteProtocolError):
            client.post("/a")
        assert len(simulator.ledger) == writes

    def test_error(self, simulator, client, when, writes):
        simulator.inject(f"error_{when}", status=429, code="busy", headers={"Retry-After": "1"})
        reply = client.post("/a")
        assert (reply.status_code, reply.json()["error"]["code"], reply.headers["Retry-After"]) == (
            429,
            "busy",
            "1",
        )
        assert len(simulator.ledger) == writes

    def test_garbage(self, simulator, client, when, writes):
        simulator.inject(f"garbage_{when}")
        with pytest.raises(json.JSONDecodeError):
            client.post("/a").raise_for_status().json()
        assert len(simulator.ledger) == writes

    def test_stall(self, simulator, client, when, writes):
        simulator.inject(f"stall_{when}", seconds=3600)
        with pytest.raises(httpx.ReadTimeout):
            client.post("/a", timeout=httpx.Timeout(10, read=0.05))
        assert client.get("/").is_success
        assert len(simulator.ledger) == writes


def test_a_stalled_write_lands_after_its_client_has_gone(simulator, client):
    simulator.inject("stall_before", seconds=0.2)
    with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:
        connection.sendall(b"POST /a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n{}")
    assert simulator.written.wait(30)


def test_a_fault_counts_only_the_requests_that_it_matches(client):
    client.post(
        "/_simulator/faults",
        json={"kind": "error_before", "method": "post", "path": "b$", "skip": 1, "times": 2},
    )
    calls = [("POST", "/b"), ("GET", "/b"), ("POST", "/a"), ("POST", "/b"), ("POST", "/ab"), ("POST", "/b")]
    assert [client.request(*call).status_code for call in calls] == [200, 200, 200, 500, 500, 200]


def test_an_endless_fault_lasts_until_it_is_cleared(simulator, client):
    simulator.inject("error_before", times=None)
    assert {client.get("/a").status_code for _ in range(3)} == {500}
    client.delete("/_simulator/faults")
    client.get("/b")
    assert client.get("/_simulator/ledger").json() == {"data": [{"action": "written", "path": "/b"}]}


def test_random_faults_repeat_with_their_seed():
    def strikes(seed):
        simulator = Notebook()
        simulator.inject("drop_after", times=None, rate=0.2, seed=seed)
        return [simulator.fault_for(Request("GET", "/")) is not None for _ in range(200)]

    assert strikes(1) == strikes(1) != strikes(2)
    assert 20 < sum(strikes(1)) < 60


@pytest.mark.parametrize(
    ("name", "body", "clue"),
    [
        ("clock", "{}", "either"),
        ("clock", '{"to": 1800000000000}', "milliseconds"),
        ("clock", "{", "truncated"),
        ("faults", '{"kind": "explode"}', "kind"),
        ("faults", '{"kind": "drop_after", "path": "("}', "regular expression"),
        ("faults", '{"kind": "drop_after", "rate": 2}', "rate"),
        ("webhooks", '{"url": "http://localhost"}', "secret"),
        ("nothing", "{}", "no control"),
    ],
)
def test_bad_control_input_is_explained(client, name, body, clue):
    reply = client.post(f"/_simulator/{name}", content=body)
    assert reply.status_code == 400
    assert clue in reply.json()["error"]["message"]


@pytest.mark.parametrize("url", ["http://app.invalid/", "http://localhost.invalid/", "ftp://localhost/", ""])
def test_an_endpoint_must_be_http_on_loopback(simulator, url):
    with pytest.raises(ValueError, match="loopback"):
        simulator.add_endpoint(url, "secret")


def test_an_event_is_signed_and_sent_again_until_it_is_acknowledged(simulator, client):
    received, statuses = queue.SimpleQueue(), [500, 204]

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.put((self.rfile.read(int(self.headers["Content-Length"])), self.headers["Signature"]))
            self.send_response_only(statuses.pop(0))
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        receiver.timeout = 30
        client.post(
            "/_simulator/webhooks", json={"url": f"http://127.0.0.1:{receiver.server_port}", "secret": "s"}
        )
        event = {"id": 1}
        simulator.emit(event)
        event["id"] = 2
        receiver.handle_request()
        receiver.handle_request()
    assert received.get_nowait() == received.get_nowait() == (b'{"id":1}', "s:8")


def test_a_subclass_handles_requests_under_the_lock():
    class Probe(Notebook):
        def handle(self, request):
            rival = threading.Thread(target=lambda: self.ticks.append(self.lock.acquire(blocking=False)))
            rival.start()
            rival.join()

    probe = Probe()
    probe.handle(Request("GET", "/"))
    assert probe.ticks == [False]


def test_stopping_leaves_no_thread_or_socket_behind(simulator):
    simulator.inject("stall_after", times=None, seconds=3600)
    for _ in range(20):
        with socket.socket() as connection, serving(simulator) as url:
            connection.connect(("127.0.0.1", httpx.URL(url).port))
            connection.sendall(b"GET /a HTTP/1.1\r\nHost: localhost\r\n\r\n")
    gc.collect()  # A leaked socket warns here, and warnings are errors.
    assert "notebook simulator" not in [thread.name for thread in threading.enumerate()]
