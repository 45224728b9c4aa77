"""The event bus, through what it drives: caches, indexes, `/api/changes` and the agent."""

import contextlib
import http.client
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import PATIENCE, ROOT, cli, wait_until
from ngsi import Broker

RESYNC = {"kind": "resync"}
ACME = {"Fiware_Service": "acme"}


def event(kind, tenant="acme", **more):
    return {"kind": kind, "tenant": tenant, **more}


class Poller:
    """A client of the long poll, past its first `resync`."""

    def __init__(self, broker, query=""):
        self.penstock = broker.penstock
        self.query = query
        self.since = ""
        assert self.poll() == [RESYNC]

    def poll(self, timeout=1):
        path = f"/api/changes?timeout={timeout}{self.query}{self.since}"
        reply = self.penstock.request("GET", path)
        assert reply.status == 200, reply.text
        self.since = f"&since={reply.json['next']}"
        return reply.json["events"]

    def until(self, wanted):
        seen = []
        wait_until(lambda: seen.extend(self.poll()) or wanted in seen, f"it hears {wanted}")
        return seen


@contextlib.contextmanager
def stream(broker, **headers):
    """Yields an iterator over the server-sent events, each with the last id so far."""

    def read(reply):
        last_id = None
        for line in reply:
            name, _, value = line.decode().rstrip("\n").partition(": ")
            last_id = value if name == "id" else last_id
            if name == "data":
                yield json.loads(value), last_id

    link = http.client.HTTPConnection(broker.penstock.address, timeout=PATIENCE)
    with contextlib.closing(link):
        link.request("GET", "/api/changes", headers={"Accept": "text/event-stream", **headers})
        with link.getresponse() as reply:
            assert reply.headers["Content-Type"] == "text/event-stream"
            yield read(reply)


def is_notified(broker, subscriber, **headers):
    """Whether an update through that process reaches the subscriber."""
    before = len(subscriber.entities())
    broker.do("POST", "/entities?options=upsert", {"id": "e", "type": "T"}, **headers)
    broker.do("POST", "/entities/e/attrs", {"n": {"value": {"$inc": 1}}}, **headers)
    broker.penstock.wait_idle()
    return len(subscriber.entities()) > before


def test_another_process_serves_a_subscription_as_it_is_made_changed_and_deleted(
    make_broker, mongodb, subscriber
):
    here, there = make_broker(mongodb, cache_refresh=0), make_broker(mongodb, cache_refresh=0)
    path = here.subscribe(subscriber)
    wait_until(lambda: is_notified(there, subscriber), "it is live")
    here.do("PATCH", path, {"status": "inactive"})
    wait_until(lambda: not is_notified(there, subscriber), "it is inactive")
    here.do("PATCH", path, {"status": "active"})
    wait_until(lambda: is_notified(there, subscriber), "it is active")
    here.do("PATCH", path, {"subject": {"entities": [{"id": "other"}]}})
    wait_until(lambda: not is_notified(there, subscriber), "it covers another entity")
    here.do("PATCH", path, {"subject": {"entities": [{"id": "e"}]}})
    wait_until(lambda: is_notified(there, subscriber), "it covers this one")
    here.do("DELETE", path)
    wait_until(lambda: not is_notified(there, subscriber), "it is gone")


def test_a_process_that_was_taken_for_dead_resynchronises(
    make_broker, mongodb, database, subscriber
):
    here, there = (make_broker(mongodb, cache_refresh=0, heartbeat_timeout="1s") for _ in range(2))
    client = Poller(there)
    consumers = database["events.consumers"]
    there.penstock.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: consumers.count_documents({}) == 1, "its queue is cleared")
    here.subscribe(subscriber)
    assert here.penstock.stop() == 0
    assert consumers.count_documents({}) == 0
    there.penstock.process.send_signal(signal.SIGCONT)
    client.until(RESYNC)
    wait_until(lambda: is_notified(there, subscriber), "it is live")


def test_a_crash_between_a_write_and_its_event_heals(make_broker, mongodb, database, subscriber):
    here, there = (make_broker(mongodb, cache_refresh=0, heartbeat_timeout="1s") for _ in range(2))
    here.subscribe(subscriber, status="inactive")
    Poller(there)
    here.penstock.process.send_signal(signal.SIGSTOP)
    database.csubs.update_one({}, {"$set": {"status": "active"}})
    here.penstock.kill()
    wait_until(lambda: is_notified(there, subscriber), "it is live")


def test_a_new_tenant_is_indexed_and_its_dropping_is_told(make_broker, mongodb, database):
    broker = make_broker(mongodb, heartbeat_timeout="2s")
    client = Poller(broker, "&kinds=created,deleted")
    broker.put("e", headers=ACME, n=1)
    own = database.client[f"{database.name}-acme"]
    wanted = {"_id_", "penstock_creDate", "penstock__id.type", "penstock__id.servicePath"}
    wait_until(lambda: set(own.entities.index_information()) == wanted, "it is indexed")
    assert [each["id"] for each in broker.get("/entities?type=T", **ACME)] == ["e"]
    assert client.until(event("created")) == [event("created")]
    database.client.drop_database(own)
    assert client.until(event("deleted")) == [event("deleted")]


def test_a_long_poll_gets_what_happened_since_the_last(broker, subscriber):
    client, narrow = Poller(broker), Poller(broker, "&tenants=%5Eacme$&kinds=updated")
    assert client.poll(timeout=0) == []
    name = broker.subscribe(subscriber, status="inactive").rpartition("/")[2]
    broker.put("e", headers=ACME, n=1)
    assert client.until(event("updated")) == [
        event("definition_updated", "", definition=name),
        event("created"),
        event("updated"),
    ]
    assert narrow.until(event("updated")) == [event("updated")]

    assert broker.call("DELETE", "/entities/none", Fiware_Service="absent").status == 404
    broker.penstock.stop()
    broker.penstock.start()
    assert client.poll() == [RESYNC]
    broker.put("e", headers=ACME, n=2)
    assert client.until(event("updated")) == [event("updated")]


def test_a_stream_goes_on_from_its_last_id(broker):
    with stream(broker) as events:
        assert next(events)[0] == RESYNC
        broker.put("e", n=1)
        heard, last_id = next(events)
        assert heard == event("updated", "")
    broker.put("e", headers=ACME, n=1)
    with stream(broker, **{"Last-Event-ID": last_id}) as events:
        assert [next(events)[0], next(events)[0]] == [event("created"), event("updated")]


def test_many_wait_at_once_and_a_stop_answers_them(make_broker):
    broker = make_broker()
    client = Poller(broker)
    links = [
        http.client.HTTPConnection(broker.penstock.address, timeout=PATIENCE) for _ in range(50)
    ]
    for each in links:
        each.request("GET", f"/api/changes?timeout=300{client.since}")
    with stream(broker) as events, ThreadPoolExecutor(1) as pool:
        assert next(events)[0] == RESYNC
        assert client.poll() == []
        rest = pool.submit(list, events)
        assert broker.penstock.stop() == 0
        assert rest.result() == []
    for each in links:
        with contextlib.closing(each):
            assert json.load(each.getresponse())["events"] == []


def test_bad_parameters_are_named(make_broker):
    penstock = make_broker().penstock
    for query, cause in {
        "since=now": "is no cursor",
        "kinds=create": 'did you mean "created"',
        "timeout=301": "from 0 to 300",
        "tenants=(": "missing )",
        "tenant=a": 'no parameter "tenant"',
    }.items():
        reply = penstock.request("GET", f"/api/changes?{query}")
        assert reply.status == 400
        assert cause in reply.json["error"]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"agents": {"a": {"events": {"tenants": "("}}}}, "missing )"),
        ({"agents": {"a": {"events": {"kinds": "create"}}}}, 'did you mean "created"'),
        ({"broker": {"heartbeat_timeout": "10ms"}}, "at least 1s"),
    ],
)
def test_bad_settings_are_named(make_penstock, config, cause):
    done = cli("check", make_penstock(config).config)
    assert done.returncode == 2
    assert cause in done.stderr


def test_the_example_starts_a_job_for_each_event_and_says_when_it_restarts(
    make_penstock, subscriber
):
    def jobs(count):
        wait_until(lambda: len(subscriber.accepted) >= count, f"{count} jobs have started")
        records = [json.loads(each.text) for each in subscriber.accepted]
        return [(each["id"], each["attributes"]) for each in records]

    penstock = make_penstock(ROOT / "configs" / "events.yaml", {"JOB_URL": subscriber.url}).start()
    assert jobs(1) == [("resync", RESYNC)]
    Broker(penstock).put("e", headers=ACME, n=1)
    assert jobs(2)[1:] == [("created/acme", event("created"))]
    penstock.wait_idle()
    penstock.crash_and_restart()
    assert jobs(3)[2:] == [("resync", RESYNC)]
    penstock.stop()
    assert penstock.run_until_idle().returncode == 0
    assert jobs(4)[3:] == [("resync", RESYNC)]


def test_without_the_store_a_poll_is_refused_and_a_stop_is_clean(make_penstock):
    with socket.socket() as absent:
        absent.bind(("127.0.0.1", 0))
        uri = f"mongodb://127.0.0.1:{absent.getsockname()[1]}/?serverSelectionTimeoutMS=100"
        penstock = make_penstock({"store": {"mongodb": {"uri": uri}}}).start(ready=False)
        assert penstock.request("GET", "/api/changes?timeout=0").status == 503
        assert penstock.stop() == 0
