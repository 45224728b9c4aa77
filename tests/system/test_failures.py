"""Records that fail, targets that are down, and stopping."""

import asyncio
import json

from harness import cli, wait_until
from receiver import Latch

QUICK_RETRY = {"attempts": 3, "backoff": "10ms", "max_backoff": "50ms"}


def sink(receiver):
    return {"webhook": {"url": f"{receiver.url}/sink", "retry": QUICK_RETRY}}


def test_a_record_that_always_fails_waits_with_its_reason(pipeline, receiver, queue):
    attempts = []

    async def refuse_one(record):
        attempts.append(record["id"])
        return 500 if record["id"] == "poison" else 200

    receiver.on_sink = refuse_one
    edit = {"set": {"fields": {"n": 2}}}
    penstock = pipeline(["register", edit, "resequence", sink(receiver)], queue=queue)
    poison = {"id": "poison", "seq": 7, "attributes": {"n": 1}, "attachments": {"a": "AAE="}}
    penstock.push(poison, *({"id": str(n)} for n in range(20)))
    penstock.wait_idle()
    assert len(receiver.delivered) == 20
    assert attempts.count("poison") == 3

    penstock.kill()
    [letter] = penstock.start().dead_letters()
    assert letter["record"] == poison | {"op": "put", "epoch": 0}
    assert (letter["pipeline"], letter["stage"]) == ("p", "webhook")
    assert "500" in letter["reason"]
    assert letter["reason"] in cli("dead-letters", "list", "--url", penstock.url).stdout


def test_a_stage_that_hangs_times_out(pipeline, receiver):
    receiver.on_enrich = Latch().then({})
    slow = {"http": {"url": f"{receiver.url}/enrich", "timeout": "100ms", "retry": QUICK_RETRY}}
    penstock = pipeline([slow])
    penstock.push({"id": "a"})
    penstock.wait_idle()
    assert "attempt 3" in penstock.dead_letters()[0]["reason"]


def test_a_target_that_is_down_pauses_the_pipeline(pipeline, receiver, queue):
    async def down(record):
        return 503

    up, receiver.on_sink = receiver.on_sink, down
    penstock = pipeline(["register", "resequence", sink(receiver)], {"concurrency": 4}, queue=queue)
    penstock.push(*({"id": str(n)} for n in range(100)))
    wait_until(lambda: penstock.counts()["retried"] > 50, "it has tried far beyond its attempts")
    assert "503" in cli("status", "--url", penstock.url).stdout
    receiver.on_sink = up
    penstock.wait_idle()
    assert len(receiver.state()) == 100
    assert penstock.status()["dead_letters"] == 0


def test_sigterm_lets_work_in_flight_finish(pipeline, receiver, queue):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    penstock = pipeline([receiver.http, receiver.webhook], queue=queue, shutdown_timeout="60s")
    penstock.push(*({"id": str(n)} for n in range(10)))
    wait_until(lambda: receiver.enriching == 10, "all are in flight")
    penstock.process.terminate()
    wait_until(lambda: "stopping" in penstock.log, "it has seen the signal")
    latch.open()
    assert penstock.process.wait() == 0
    assert len(receiver.delivered) == 10
    assert json.loads(penstock.run_until_idle().stdout)["pipelines"]["p"]["received"] == 0


def test_sigterm_does_not_wait_for_a_hung_target_and_loses_nothing(pipeline, receiver, queue):
    asked = []

    async def hang(record):
        asked.append(record)
        await asyncio.Event().wait()

    up, receiver.on_sink = receiver.on_sink, hang
    hung = {"webhook": {"url": f"{receiver.url}/sink", "timeout": "1h"}}
    penstock = pipeline(["register", "resequence", hung], queue=queue, shutdown_timeout="5s")
    penstock.push({"id": "a"})
    wait_until(lambda: asked, "the target is called")
    assert penstock.stop() == 0
    receiver.on_sink = up
    assert penstock.run_until_idle().returncode == 0
    assert receiver.state() == {"a": {}}


def test_a_second_process_is_locked_out_of_the_data_folder(pipeline):
    penstock = pipeline(["register"])
    second = penstock.run_until_idle()
    assert second.returncode == 1
    assert f"in use by process {penstock.process.pid}" in second.stderr
