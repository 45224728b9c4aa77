"""Records that are split, and pipelines that branch."""

import asyncio
import json
import os
import random

from confluent_kafka import Consumer
from harness import cli, push_until_acknowledged, wait_until
from receiver import Latch

PAGES = 40


def page(key, seq, size):
    parts = [{"n": n, "of": seq} for n in range(size)]
    return {"id": key, "seq": seq, "attributes": {"parts": parts}}


def documents_in(collection):
    found = collection.find({"_penstock.deleted": {"$ne": True}})
    return {each.pop("_id"): {"n": each["n"], "of": each["of"]} for each in found}


def test_shrinking_trees_leave_no_orphan_after_crashes(pipeline, receiver, back_ends, database):
    rng = random.Random(3)

    async def slowly(record):
        await asyncio.sleep(rng.random() * 0.02)
        return 200

    receiver.on_sink = slowly
    target = {"uri": os.environ["MONGODB_URI"], "database": database.name, "collection": "parts"}
    stages = ["register", {"split": "parts"}, "resequence", receiver.webhook, {"mongodb": target}]
    penstock = pipeline(stages, {"concurrency": 16}, **back_ends)
    for seq, size in enumerate([12, 9, 5, 2], start=1):
        goal = len(receiver.delivered) + PAGES * size // 2
        push_until_acknowledged(penstock, [page(f"d{n}", seq, size) for n in range(PAGES)])
        wait_until(lambda goal=goal: len(receiver.delivered) >= goal, "children are written")
        penstock.kill()
        receiver.wait_disconnected()
        penstock.start()
    penstock.push(*({"id": f"d{n}", "seq": 5, "op": "delete"} for n in range(1, PAGES)))
    wait_until(lambda: receiver.delivered[-1]["seq"] == 5, "deletes are written")
    penstock.kill()
    receiver.wait_disconnected()
    penstock.start().wait_idle()

    expected = {f"d0#{n}": {"n": n, "of": 4} for n in range(2)}
    assert receiver.state() == expected
    assert documents_in(database.parts) == expected
    assert receiver.regressions() == []


def test_a_page_of_five_chunks_shrinks_to_two(pipeline):
    penstock = pipeline(["register", {"chunk": {"size": 20}}, "resequence", "search_index"])
    for count in [5, 2]:
        text = " ".join(f"The pump {n} is red." for n in range(count))
        penstock.push({"id": "page", "attributes": {"title": "Pumps", "text": text}})
        penstock.wait_idle()
        hits = penstock.search("q=pumps")["hits"]
        assert sorted(each["id"] for each in hits) == [f"page#{n}" for n in range(count)]
    assert "7 children made, 3 old children deleted" in cli("status", "--url", penstock.url).stdout


def test_a_tree_larger_than_every_window_crosses_topics(make_penstock, receiver, back_ends, topic):
    small = {"concurrency": 8, "read_ahead": 40}
    first = {"from": topic, "stages": ["register", {"split": "parts"}, {"publish": f"{topic}-a"}]}
    work = {"from": f"{topic}-a", "stages": [receiver.http, {"publish": f"{topic}-b"}], **small}
    last = {"from": f"{topic}-b", "stages": ["aggregate", "resequence", receiver.webhook], **small}

    async def double(record):
        return {"twice": 2 * record["attributes"]["n"]}

    receiver.on_enrich = double
    pipelines = {"first": first | small, "work": work, "last": last}
    penstock = make_penstock({"pipelines": pipelines, **back_ends}).start()
    penstock.push(page("big", 1, 500))
    penstock.wait_idle()
    parts = [{"n": n, "of": 1, "twice": 2 * n} for n in range(500)]
    assert receiver.state() == {"big": {"parts": parts}}


def test_children_are_published_under_their_roots_key(pipeline, kafka, brokers, topic):
    stages = ["register", {"split": "parts"}, "resequence", {"publish": f"{topic}-out"}]
    pipeline(stages, queue=kafka).push(page("a", 1, 1))
    consumer = Consumer(
        {"bootstrap.servers": brokers, "group.id": topic, "auto.offset.reset": "earliest"}
    )
    consumer.subscribe([f"{topic}-out"])
    message = wait_until(lambda: consumer.poll(1), "the child is published")
    headers = dict(message.headers())
    assert (message.key(), json.loads(message.value())) == (b"a", {"n": 0, "of": 1})
    assert (headers["penstock.id"], headers["penstock.parent"]) == (b"a#0", b"a")
    consumer.close()


def test_a_branch_whose_target_hangs_holds_back_no_other(pipeline, receiver, back_ends):
    latch = Latch()
    receiver.on_sink = latch.then(200)
    branches = {
        "fast": ["resequence", "search_index"],
        "slow": {"when": "n<500", "read_ahead": 100, "stages": ["resequence", receiver.webhook]},
    }
    stages = ["register", {"set": {"fields": {"seen": True}}}, {"branch": branches}]
    penstock = pipeline(stages, **back_ends)
    penstock.push(*({"id": str(n), "attributes": {"n": n}} for n in range(1000)))
    wait_until(lambda: penstock.counts("p.fast")["delivered"] == 1000, "the fast one is done")
    wait_until(lambda: penstock.counts("p.fast")["lag"] == 0, "it has committed")
    assert receiver.delivered == []

    penstock.kill()
    latch.open()
    receiver.wait_disconnected()
    penstock.start().wait_idle()
    assert receiver.state() == {str(n): {"n": n, "seen": True} for n in range(500)}
    assert penstock.counts("p.fast")["received"] == 0
