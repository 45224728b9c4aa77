"""Subscriptions and their delivery: nothing is lost, and no receiver holds up another."""

import base64
import http.client
import json
import os
import subprocess
import threading

import pytest
from confluent_kafka import Consumer
from harness import PATIENCE, wait_until
from ngsi import Broker

QUICK = {"backoff": "10ms", "max_backoff": "100ms"}


def test_only_the_changes_that_a_subscription_asks_for_are_sent(broker, subscriber):
    condition = {"attrs": ["heat"], "expression": {"q": "heat>10"}}
    path = broker.subscribe(subscriber, condition=condition, notification={"attrs": ["heat"]})
    for values in [{"heat": 5}, {"heat": 11}, {"heat": 11}, {"other": 1}, {"heat": 12}]:
        broker.put("e", **values)
    broker.put("e", ",forcedUpdate", heat=12)
    broker.penstock.wait_idle()
    assert subscriber.entities() == [{"id": "e", "type": "T", "heat": n} for n in [11, 12, 12]]
    counters = broker.get(path)["notification"]
    assert (counters["timesSent"], counters["lastSuccessCode"]) == (3, 200)


def test_throttling_oneshot_and_expiry_hold_back_what_follows(broker, make_subscriber):
    throttled, once, expired = (make_subscriber() for _ in range(3))
    broker.subscribe(throttled, throttling=3600)
    shot = broker.subscribe(once, status="oneshot")
    broker.subscribe(expired, expires="2001-01-01T00:00:00Z")
    for n in range(3):
        broker.put("e", n=n)
    broker.penstock.wait_idle()
    assert [each.history("n") for each in (throttled, once, expired)] == [{"e": [0]}] * 2 + [{}]
    assert broker.get(shot)["status"] == "inactive"


def test_the_initial_notification_comes_only_on_request(broker, make_subscriber):
    entities = [{"id": f"e{n}", "n": n} for n in range(1200)]
    broker.do(
        "POST", "/op/update?options=keyValues", {"actionType": "append", "entities": entities}
    )
    silent, greeted = make_subscriber(), make_subscriber()
    path = broker.subscribe(silent, condition={"expression": {"q": "n<2"}})
    broker.subscribe(greeted, "?options=initialNotification", {"expression": {"q": "n>=100"}})
    broker.subscribe(silent, "?options=initialNotification", status="inactive")
    broker.penstock.wait_idle()
    assert greeted.history("n") == {f"e{n}": [n] for n in range(100, 1200)}
    assert silent.entities() == []
    broker.do("PATCH", f"{path}?options=initialNotification", {"description": "again"})
    broker.penstock.wait_idle()
    assert silent.history("n") == {"e0": [0], "e1": [1]}


def test_a_receiver_that_was_down_gets_everything_in_order(make_broker, store, subscriber):
    broker = make_broker(store, delivery=QUICK)
    path = broker.subscribe(subscriber)
    subscriber.answer = lambda _: 503
    for n in range(60):
        broker.put(f"e{n % 3}", n=n)
    wait_until(lambda: broker.get(path)["notification"].get("failsCounter"), "it has failed")
    assert broker.penstock.stop() == 0
    assert not broker.penstock.start().status()["idle"]
    subscriber.answer = lambda _: 200
    broker.penstock.wait_idle()
    assert subscriber.history("n") == {f"e{i}": list(range(i, 60, 3)) for i in range(3)}
    assert "failsCounter" not in broker.get(path)["notification"]


def test_a_receiver_that_never_answers_delays_no_other(make_broker, store, make_subscriber):
    broker = make_broker(store, delivery={"timeout": "1h"})
    stuck, lively = make_subscriber(), make_subscriber()
    stuck.is_open.clear()
    broker.subscribe(stuck)
    broker.subscribe(lively)
    for n in range(100):
        broker.put(f"e{n}", n=n)
    assert len(lively.wait_for(100)) == 100
    assert stuck.accepted == []


def test_no_acknowledged_change_is_lost_to_kill_9(broker, subscriber):
    broker.subscribe(subscriber)
    stop = threading.Event()
    acknowledged = []

    def count_up(name):
        while not stop.is_set():
            try:
                body = {"id": name, "n": {"value": {"$inc": 1}}}
                if broker.call("POST", "/entities?options=upsert", body).status == 204:
                    acknowledged.append(name)
            except (OSError, http.client.HTTPException):
                stop.wait(0.01)

    senders = [threading.Thread(target=count_up, args=(f"e{n}",)) for n in range(6)]
    for each in senders:
        each.start()
    try:
        for _ in range(4):
            goal = len(acknowledged) + 60
            wait_until(lambda goal=goal: len(acknowledged) > goal, "more are acknowledged")
            broker.penstock.crash_and_restart()
    finally:
        stop.set()
        for each in senders:
            each.join()
    broker.penstock.wait_idle()
    for name, seen in subscriber.history("n").items():
        assert seen == list(range(1, broker.values(name)["n"] + 1))
        assert len(seen) >= acknowledged.count(name)
    assert set(subscriber.history("n")) == set(acknowledged)


@pytest.mark.parametrize(("status", "patience"), [(400, "24h"), (500, "200ms")])
def test_what_cannot_be_delivered_becomes_a_dead_letter(make_broker, subscriber, status, patience):
    broker = make_broker(delivery=QUICK | {"give_up_after": patience})
    path = broker.subscribe(subscriber)
    subscriber.answer = lambda _: status
    broker.put("e", headers={"X_Auth_Token": "hush"}, n=1)
    broker.penstock.wait_idle()
    (letter,) = broker.penstock.dead_letters()
    assert (letter["id"], letter["stage"]) == ("/T/e", "delivery")
    assert str(status) in letter["reason"]
    assert path.endswith(letter["record"]["attributes"]["subscription"])
    assert json.loads(base64.b64decode(letter["record"]["attachments"]["body"]))["data"][0]["n"]
    assert "hush" not in json.dumps(letter)
    assert (subscriber.attempts == 1) == (status == 400)


def test_too_many_failures_turn_a_subscription_off(broker, subscriber):
    path = broker.subscribe(subscriber, notification={"maxFailsLimit": 2})
    subscriber.answer = lambda _: 404
    for n in range(3):
        assert broker.get(path)["status"] == "active"
        broker.put("e", n=n)
        broker.penstock.wait_idle()
    assert broker.get(path)["status"] == "inactive"


def test_a_corrected_url_gets_what_has_waited(make_broker, make_subscriber):
    broker = make_broker(delivery=QUICK)
    wrong, right = make_subscriber(), make_subscriber()
    wrong.answer = lambda _: 503
    path = broker.subscribe(wrong)
    for n in range(5):
        broker.put("e", n=n)
    broker.do("PATCH", path, {"notification": {"http": {"url": right.url}}})
    broker.penstock.wait_idle()
    assert right.history("n") == {"e": list(range(5))}


def test_a_destination_that_is_denied_cannot_be_subscribed(make_broker, subscriber):
    broker = make_broker(deny=["127.0.0.0/8"])
    with pytest.raises(AssertionError, match="BadRequest"):
        broker.subscribe(subscriber)
    assert broker.get("/subscriptions") == []


def test_an_entity_that_notifies_itself_does_so_once(broker):
    broker.put("e", n=0)
    url = f"{broker.penstock.url}/v2/entities/e/attrs"
    path = broker.subscribe({"httpCustom": {"url": url, "json": {"n": {"value": {"$inc": 1}}}}})
    broker.put("e", n=1)
    broker.penstock.wait_idle()
    assert (broker.values("e")["n"], broker.get(path)["notification"]["timesSent"]) == (2, 1)


@pytest.mark.parametrize("options", [{"cache_refresh": "100ms"}, {"cache": False}])
def test_a_subscription_reaches_another_process(make_broker, mongodb, subscriber, options):
    first, second = make_broker(mongodb, **options), make_broker(mongodb, **options)
    first.subscribe(subscriber)
    wait_until(lambda: second.put("e", n={"$inc": 1}) and subscriber.accepted, "it is notified")


def test_mosquitto_gets_a_notification(make_broker, topic):
    broker = make_broker()
    url = os.environ["MQTT_URL"]
    broker.subscribe({"mqtt": {"url": url, "topic": f"open/{topic}", "qos": 1, "retain": True}})
    broker.put("e", n=1)
    broker.penstock.wait_idle()
    command = ["mosquitto_sub", "-L", f"{url}/open/{topic}", "-C", "1"]
    heard = subprocess.run(command, capture_output=True, timeout=PATIENCE, check=True).stdout
    assert json.loads(heard)["data"] == [{"id": "e", "type": "T", "n": 1}]


def test_kafka_gets_a_notification(make_penstock, kafka, brokers, topic):
    config = {"queue": kafka, "router": [{"send": topic}]}
    broker = Broker(make_penstock(config).start())
    broker.subscribe({"kafkaCustom": {"url": f"kafka://{brokers}", "topic": topic, "key": "${id}"}})
    broker.put("e", n=1)
    settings = {"bootstrap.servers": brokers, "group.id": topic, "auto.offset.reset": "earliest"}
    consumer = Consumer(settings)
    consumer.subscribe([topic])
    message = wait_until(lambda: consumer.poll(0.1), "Kafka has it")
    assert (message.key(), json.loads(message.value())["data"][0]["n"]) == (b"e", 1)
    consumer.close()
