"""The target never goes back and ends right, on both queues."""

import asyncio
import random
import threading
from itertools import pairwise

import pytest
from harness import push_until_acknowledged, wait_until
from receiver import Latch

IDS = 1000
VERSIONS = 20
KILLS = 5


def shuffled_versions(rng):
    records = [
        {"id": f"doc/{n}", "seq": seq, "op": "delete"}
        if rng.random() < 0.15
        else {"id": f"doc/{n}", "seq": seq, "attributes": {"version": seq}}
        for n in range(IDS)
        for seq in range(1, VERSIONS + 1)
    ]
    rng.shuffle(records)
    return records


def run_with_crashes(pipeline, receiver, queue, gate):
    """Returns the state that the target should end in."""
    rng = random.Random(1)
    records = shuffled_versions(rng)

    async def enrich(record):
        await asyncio.sleep(rng.random() * 0.05)
        return {"enriched": record["seq"]}

    receiver.on_enrich = enrich
    stages = ["register", receiver.http, *gate, receiver.webhook]
    penstock = pipeline(stages, {"concurrency": 256}, queue=queue)

    def push_in_parts(part):
        for start in range(0, len(part), 100):
            push_until_acknowledged(penstock, part[start : start + 100])

    # Later parts of a shuffled stream are mostly stale, so each part is twice the one before. That
    # leaves records at the slow stage, and pushes under way, at every kill.
    bounds = [0, *(len(records) >> shift for shift in range(KILLS - 1, -1, -1))]
    for start, end in pairwise(bounds):
        sender = threading.Thread(target=push_in_parts, args=[records[start:end]])
        goal = len(receiver.delivered) + 150
        sender.start()
        wait_until(lambda goal=goal: len(receiver.delivered) >= goal, "records flow")
        penstock.kill()
        receiver.wait_disconnected()
        penstock.start()
        sender.join()
    penstock.wait_idle()

    assert penstock.status()["dead_letters"] == 0
    return {
        each["id"]: {"version": VERSIONS, "enriched": VERSIONS}
        for each in records
        if each["seq"] == VERSIONS and "attributes" in each
    }


def test_shuffled_versions_and_crashes_leave_the_target_exactly_right(pipeline, receiver, queue):
    expected = run_with_crashes(pipeline, receiver, queue, ["resequence"])
    assert receiver.regressions() == []
    assert receiver.state() == expected


def test_the_same_run_goes_wrong_without_resequence(pipeline, receiver, queue):
    expected = run_with_crashes(pipeline, receiver, queue, [])
    assert receiver.regressions() != []
    assert receiver.state() != expected


def test_concurrency_does_not_depend_on_partitions(pipeline, receiver, queue):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    penstock = pipeline([receiver.http], {"concurrency": 256}, queue=queue)
    penstock.push(*({"id": str(n)} for n in range(300)))
    wait_until(lambda: receiver.enriching >= 256, "all slots are in use")
    latch.open()
    penstock.wait_idle()
    assert receiver.most_enriching == 256


def test_a_deleted_record_stays_deleted_after_a_crash(pipeline, receiver, queue):
    penstock = pipeline(["register", "resequence", receiver.webhook], queue=queue)
    penstock.push({"id": "gone", "op": "delete", "seq": 5}, {"id": "kept", "seq": 6})
    penstock.wait_idle()
    penstock.kill()
    penstock.start().push({"id": "gone", "seq": 4}, {"id": "kept", "op": "delete", "seq": 5})
    penstock.wait_idle()
    assert receiver.state() == {"kept": {}}
    assert penstock.counts()["superseded"] == 2


@pytest.mark.parametrize(
    ("register", "winner"), [("register", "last"), ({"register": {"seq": "at"}}, "newest")]
)
def test_without_a_seq_the_log_or_a_field_decides(pipeline, receiver, queue, register, winner):
    penstock = pipeline([register, "resequence", receiver.webhook], queue=queue)
    for name, at in [("first", 2), ("newest", 3), ("last", 1)]:
        penstock.push({"id": "a", "attributes": {"name": name, "at": at}})
        penstock.wait_idle()
    assert receiver.state()["a"]["name"] == winner
    assert receiver.regressions() == []


def test_a_field_orders_deletes_too(pipeline, receiver, queue):
    penstock = pipeline([{"register": {"seq": "at"}}, "resequence", receiver.webhook], queue=queue)
    for name, op, at in [
        ("kept", "put", 6),
        ("kept", "delete", 5),
        ("gone", "put", 3),
        ("gone", "delete", 5),
        ("gone", "put", 4),
    ]:
        penstock.push({"id": name, "op": op, "attributes": {"at": at}})
        penstock.wait_idle()
    assert receiver.state() == {"kept": {"at": 6}}
    assert receiver.delivered[-1] == {"id": "gone", "op": "delete", "seq": 5, "epoch": 0}


def test_a_higher_epoch_beats_any_seq(pipeline, receiver):
    penstock = pipeline(["register", "resequence", receiver.webhook])
    for epoch, seq in [(0, 900), (1, 1), (0, 901)]:
        penstock.push({"id": "a", "epoch": epoch, "seq": seq})
        penstock.wait_idle()
    assert [(each["epoch"], each["seq"]) for each in receiver.delivered] == [(0, 900), (1, 1)]


def test_patches_arrive_in_order_through_a_slow_stage(pipeline, receiver, queue):
    async def later_ones_first(record):
        await asyncio.sleep((30 - record["seq"]) / 300)
        return {}

    receiver.on_enrich = later_ones_first
    penstock = pipeline(["register", receiver.http, "resequence", receiver.webhook], queue=queue)
    penstock.push(*({"id": "a", "op": "patch", "seq": n} for n in range(30)))
    penstock.wait_idle()
    assert [each["seq"] for each in receiver.delivered] == list(range(30))


def test_a_fence_holds_when_the_memory_ledger_has_forgotten(pipeline):
    penstock = pipeline(["register", {"resequence": {"ledger": "memory"}}, "search_index"])
    penstock.push({"id": "a", "seq": 5, "op": "delete"})
    penstock.wait_idle()
    penstock.kill()
    penstock.start().push({"id": "a", "seq": 4})
    penstock.wait_idle()
    assert penstock.search()["total"] == 0
    assert penstock.counts()["superseded"] == 1


def test_a_filter_in_an_earlier_pipeline_deletes_from_the_target(
    make_penstock, receiver, queue, topic
):
    between = f"{topic}-between"
    first = {"from": topic, "stages": ["register", {"filter": "!hidden"}, {"publish": between}]}
    last = {"from": between, "stages": ["resequence", receiver.webhook]}
    penstock = make_penstock({"queue": queue, "pipelines": {"last": last, "first": first}}).start()
    penstock.push({"id": "a"}, {"id": "never", "attributes": {"hidden": True}})
    penstock.wait_idle()
    penstock.push({"id": "a", "attributes": {"hidden": True}})
    penstock.wait_idle()
    assert [(each["id"], each["op"]) for each in receiver.delivered] == [
        ("a", "put"),
        ("a", "delete"),
    ]
