"""A slow receiver slows the senders that ask for it, and no others."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import ROOT, cli, json_lines, wait_until
from ngsi import Broker

ONE_AT_A_TIME = {"concurrency": 1, "timeout": "1h"}


def send_batch(broker, number, options=""):
    entities = [{"id": f"e{n}", "n": number} for n in range(10)]
    body = {"actionType": "append", "entities": entities}
    broker.do("POST", f"/op/update?options=keyValues{options}", body)


@pytest.mark.parametrize("options", ["", ",flowControl"])
def test_a_receiver_ten_times_slower_than_the_sender_loses_nothing(
    make_broker, store, subscriber, options
):
    broker = make_broker(store, "--flow-control", "1:5:0", delivery=ONE_AT_A_TIME)
    began = time.monotonic()
    send_batch(broker, -2)
    warm = time.monotonic()
    send_batch(broker, -1)
    # Each of a batch's ten notifications takes as long as the whole batch did.
    pause = min(max(time.monotonic() - warm, 0.005), warm - began, 0.05)
    subscriber.answer = lambda _: time.sleep(pause) or 200
    broker.subscribe(subscriber)
    behind = []
    for number in range(20):
        send_batch(broker, number, options)
        behind.append(10 * (number + 1) - len(subscriber.accepted))
    broker.penstock.wait_idle()
    assert subscriber.history("n") == {f"e{n}": list(range(20)) for n in range(10)}
    assert max(behind) == 0 if options else max(behind) > 0


def test_requests_that_wait_hold_no_thread(make_broker, subscriber):
    broker = make_broker(flow_control={"coefficient": 2, "step": "5ms"}, delivery=ONE_AT_A_TIME)
    broker.subscribe(subscriber)
    subscriber.is_open.clear()
    with ThreadPoolExecutor(100) as pool:
        try:
            calls = [pool.submit(broker.put, f"e{n}", ",flowControl", n=n) for n in range(100)]
            wait_until(lambda: broker.queue_size() == 100, "all have been carried out")
            broker.put("eager", n=0)
            assert not any(each.done() for each in calls)
        finally:
            subscriber.is_open.set()
        assert {each.result().status for each in calls} == {204}


@pytest.mark.parametrize("settings", [{}, {"flow_control": "0:5:0"}, {"flow_control": "1:5:50"}])
def test_no_one_waits_without_the_setting_or_past_the_limit(make_broker, subscriber, settings):
    broker = make_broker(delivery=ONE_AT_A_TIME, **settings)
    broker.subscribe(subscriber)
    subscriber.is_open.clear()
    send_batch(broker, 1, ",flowControl")
    assert broker.queue_size() == 10


def test_a_dead_receiver_stalls_nobody(make_broker, subscriber):
    broker = make_broker(flow_control="1:5:0")
    broker.subscribe(subscriber)
    subscriber.answer = lambda _: 503
    for number in range(3):
        send_batch(broker, number, ",flowControl")
    assert broker.penstock.status()["notifications"] == {"undelivered": 30, "queue": 0}


def test_a_slow_receiver_slows_the_crawler(pipeline, back_ends, subscriber):
    stages = ["register", "resequence", "update", {"notify": {"timeout": "600ms"}}]
    settings = {"flow_control": "1:5:0", "delivery": ONE_AT_A_TIME}
    penstock = pipeline(stages, broker=settings, **back_ends)
    broker = Broker(penstock)
    broker.subscribe(subscriber)
    subscriber.is_open.clear()
    records = json_lines({"id": f"r{n}", "attributes": {"n": n}} for n in range(300))
    with ThreadPoolExecutor(1) as pool:
        try:
            push = pool.submit(
                penstock.request, "POST", "/api/records?options=flowControl", records
            )
            wait_until(lambda: "flow control" in (penstock.counts()["waiting"] or ""), "it waits")
            assert penstock.counts()["lag"] >= 300 - 64
            assert not push.done()
        finally:
            subscriber.is_open.set()
        assert push.result().status == 202
    penstock.wait_idle()
    assert subscriber.history("n") == {f"r{n}": [n] for n in range(300)}


@pytest.mark.parametrize("text", ["1:50", "-1:50:0", "1:0:0", "nan:5:5", "1:5:-1"])
def test_a_wrong_setting_is_explained(text):
    done = cli("run", ROOT / "configs" / "broker.yaml", f"--flow-control={text}")
    assert done.returncode == 2
    assert "is not C:S:M" in done.stderr
