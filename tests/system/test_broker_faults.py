"""The broker with several processes, crashes, damaged data and entities at the size limit."""

import http.client
import itertools
from concurrent.futures import ThreadPoolExecutor

from harness import wait_until
from ngsi import Broker


def test_three_processes_count_exactly_and_notify_in_order(make_broker, mongodb, subscriber):
    first = make_broker(mongodb)
    first.subscribe(subscriber)
    first.put("e", n=0)
    brokers = [first, make_broker(mongodb), make_broker(mongodb)]

    def count(turn):
        brokers[turn % 3].do("POST", "/entities/e/attrs", {"n": {"value": {"$inc": 1}}})

    with ThreadPoolExecutor(9) as pool:
        list(pool.map(count, range(150)))
    first.penstock.wait_idle()
    assert subscriber.history("n") == {"e": list(range(151))}


def test_a_stop_answers_those_that_wait_and_loses_nothing(make_broker, store, subscriber):
    broker = make_broker(store, flow_control="1:10:0")
    broker.subscribe(subscriber)
    subscriber.is_open.clear()

    def send(name):
        acknowledged = []
        try:
            for n in itertools.count():
                path = "/entities?options=upsert,keyValues,flowControl"
                if broker.call("POST", path, {"id": name, "type": "T", "n": n}).status >= 300:
                    break
                acknowledged.append(n)
        except (OSError, http.client.HTTPException):
            pass
        return acknowledged

    names = [f"e{i}" for i in range(12)]
    with ThreadPoolExecutor(len(names)) as pool:
        sent = pool.map(send, names)
        wait_until(lambda: broker.queue_size() == len(names), "all wait")
        broker.penstock.process.terminate()
        wait_until(lambda: "stopping" in broker.penstock.log, "it stops")
        subscriber.is_open.set()
        assert broker.penstock.process.wait() == 0
    broker.penstock.start().wait_idle()
    history = subscriber.history("n")
    for name, acknowledged in zip(names, sent, strict=True):
        assert acknowledged
        assert history[name][: len(acknowledged)] == acknowledged


def test_it_is_not_idle_before_the_change_of_a_dead_letter_is_told(
    pipeline, store, receiver, subscriber
):
    async def refuse(_):
        return 400

    receiver.on_sink = refuse
    penstock = pipeline(["update", receiver.webhook, "notify"], store=store)
    Broker(penstock).subscribe(subscriber)
    penstock.wait_idle()
    penstock.push({"id": "e", "attributes": {"n": 1}})
    penstock.wait_idle()
    assert len(penstock.dead_letters()) == 1
    assert subscriber.history("n") == {"e": [1]}


def test_a_damaged_pending_change_is_a_dead_letter(make_broker, mongodb, database, subscriber):
    broker = make_broker(mongodb)
    broker.put("e", n=0)
    broker.subscribe(subscriber)
    database.entities.update_one({}, {"$set": {"penstock.pending": [b"\x02\x02"]}})
    broker.put("e", n=1)
    assert subscriber.wait_for(1)[0]["n"] == 1
    broker.penstock.wait_idle()
    (letter,) = broker.penstock.dead_letters()
    assert "a stored change cannot be read" in letter["reason"]


def test_macros_that_make_no_url_cost_only_their_notification(broker, subscriber):
    path = broker.subscribe({"httpCustom": {"url": "${hook}"}})
    broker.put("e", n=1, hook="nowhere")
    broker.put("e", n=2, hook=subscriber.url)
    broker.penstock.wait_idle()
    assert subscriber.history("n") == {"e": [2]}
    assert len(broker.penstock.dead_letters()) == 1
    counters = broker.get(path)["notification"]
    assert counters["timesSent"] == 1
    assert "lastFailureReason" in counters


def test_an_entity_too_large_to_greet_keeps_no_other_from_it(make_broker, mongodb, subscriber):
    broker = make_broker(mongodb)
    broker.put("a", n=0, text="x" * 9_000_000)
    others = [{"id": f"e{n}", "type": "T"} for n in range(520)]
    broker.do("POST", "/op/update", {"actionType": "append", "entities": others})
    body = {
        "subject": {"entities": [{"idPattern": ".*"}]},
        "notification": {"http": {"url": subscriber.url}},
    }
    reply = broker.call("POST", "/subscriptions?options=initialNotification", body)
    assert reply.status == 503
    assert "MongoDB takes up to" in reply.text
    broker.penstock.wait_idle()
    assert len(subscriber.entities()) == 520


def test_odd_names_in_a_record_hold_up_no_other(pipeline, store, subscriber):
    penstock = pipeline(["update", "notify"], store=store)
    Broker(penstock).subscribe(subscriber)
    names = ["a\0b", "$set", "a.b", "\U0001f30a", "x" * 1000]
    penstock.push(*({"id": each, "attributes": {each: 1, "n": 1}} for each in names))
    penstock.wait_idle()
    buried = [each["id"] for each in penstock.dead_letters()]
    assert sorted([*subscriber.history("n"), *buried]) == sorted(names)
