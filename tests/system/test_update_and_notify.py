"""The stages `update` and `notify`, and changes that go the other way, into a topic."""

import json
from urllib.parse import quote

import pytest
from harness import ROOT, cli, push_until_acknowledged, wait_until
from ngsi import Broker
from receiver import Latch


def record(name, seq, op="put", **attributes):
    return {"id": name, "seq": seq, "op": op, "attributes": attributes}


def push_in_turn(penstock, *records):
    for each in records:
        penstock.push(each)
        penstock.wait_idle()


def test_records_become_entities_and_their_changes_notifications(pipeline, back_ends, subscriber):
    penstock = pipeline(["register", {"update": {"type": "Doc"}}, "notify"], **back_ends)
    broker = Broker(penstock)
    kinds = {"alterationTypes": ["entityCreate", "entityChange", "entityDelete"]}
    broker.subscribe(subscriber, condition=kinds, notification={"attrs": ["*", "alterationType"]})
    name, text = "a b/ü (1).txt", 'if (a < b) { say("hi"); }'
    push_in_turn(
        penstock,
        record(name, 1, text=text, old=1, type="note", size={"$inc": 1}),
        record(name, 2, text=text, meta={"a": 1, "b": 2}),
        record(name, 3, text=text, meta={"b": 2, "a": 1}),
        record(name, 4, "patch", meta={"a": None}, text=None),
    )
    assert broker.values(quote(name, safe="")) == {"meta": {"b": 2}}
    push_in_turn(penstock, record(name, 5, "delete"))
    assert [(each.pop("alterationType"), each) for each in subscriber.entities()] == [
        (kind, {"id": name, "type": "Doc", **values})
        for kind, values in [
            ("entityCreate", {"text": text, "old": 1, "_type": "note", "size": {"$inc": 1}}),
            ("entityChange", {"text": text, "meta": {"a": 1, "b": 2}}),
            ("entityChange", {"meta": {"b": 2}}),
            ("entityDelete", {"meta": {"b": 2}}),
        ]
    ]


def test_the_fence_refuses_older_versions_also_of_what_is_deleted(pipeline, store):
    penstock = pipeline(["register", "update"], store=store)
    push_in_turn(
        penstock,
        *[record("kept", 5, n=5), record("kept", 4, n=4), record("kept", 3, "delete")],
        *[record("gone", 1, n=1), record("gone", 9, "delete"), record("gone", 8, n=8)],
        *[record("early", 2, "delete"), record("early", 1, n=1)],
    )
    assert Broker(penstock).get("/entities?options=keyValues") == [
        {"id": "kept", "type": "Thing", "n": 5}
    ]
    assert penstock.counts()["superseded"] == 4


@pytest.mark.parametrize(
    ("action", "left", "refused"),
    [
        ("replace", {"b": 2, "c": 2}, []),
        ("append", {"a": 1, "b": 2, "c": 2}, []),
        ("appendStrict", {"a": 1, "b": 1, "c": 2}, ["b"]),
        ("update", {"a": 1, "b": 2}, ["c"]),
        ("delete", {"a": 1}, ["c"]),
    ],
)
def test_each_action_yields_what_it_changed(pipeline, receiver, action, left, refused):
    penstock = pipeline([{"update": {"type": "T", "action": action}}, receiver.webhook])
    broker = Broker(penstock)
    broker.put("e", a=1, b=1)
    push_in_turn(penstock, record("e", 1, b=2, c=2))
    assert broker.values("e") == left
    change = receiver.delivered[0]["annotations"]["change"]
    differing = {name for name in "abc" if left.get(name) != {"a": 1, "b": 1}.get(name)}
    assert (set(change["changed"]), change["refused"]) == (differing, refused)


def test_a_record_that_is_no_entity_is_a_dead_letter(pipeline):
    place = {"tenant": "Shop", "service_path": "/north", "types": {"sold": "DateTime"}}
    penstock = pipeline([{"update": place}])
    push_in_turn(penstock, record("good", 1, sold="2024-05-01"), record("bad", 1, sold="soon"))
    found = Broker(penstock).get(
        "/entities?q=sold>2024-01-01", Fiware_Service="shop", Fiware_ServicePath="/north"
    )
    assert [each["id"] for each in found] == ["good"]
    assert "`sold` must be a date" in penstock.dead_letters()[0]["reason"]


def test_a_crash_between_the_write_and_the_notification_loses_nothing(
    pipeline, back_ends, receiver, subscriber
):
    latch = Latch()
    receiver.on_sink = latch.then(200)
    stages = ["register", "resequence", "update", receiver.webhook, "notify"]
    penstock = pipeline(stages, **back_ends)
    broker = Broker(penstock)
    broker.subscribe(subscriber)
    penstock.push(record("e", 1, n=1))
    (written,) = wait_until(lambda: broker.get("/entities?attrs=dateModified"), "it is written")
    penstock.kill()
    latch.open()
    penstock.start().wait_idle()
    assert subscriber.history("n") == {"e": [1]}
    assert broker.get("/entities?attrs=dateModified") == [written]
    assert receiver.delivered[-1]["annotations"]["change"]["kind"] == "entityCreate"


def test_every_version_is_notified_in_order_through_crashes(pipeline, back_ends, subscriber):
    stages = ["register", {"resequence": {"mode": "ordered"}}, "update", "notify"]
    penstock = pipeline(stages, **back_ends)
    Broker(penstock).subscribe(subscriber)
    push_until_acknowledged(
        penstock, [record(f"e{i}", n, n=n) for n in range(30) for i in range(20)]
    )
    for count in (50, 250):
        subscriber.wait_for(count)
        penstock.crash_and_restart()
    penstock.wait_idle()
    assert subscriber.history("n") == {f"e{i}": list(range(30)) for i in range(20)}


def test_changes_through_the_api_reach_a_pipeline(pipeline, back_ends, topic, receiver):
    stages = ["register", "resequence", receiver.webhook]
    penstock = pipeline(stages, broker={"publish": topic}, **back_ends)
    broker = Broker(penstock)
    broker.put("e", n=1)
    broker.put("e", headers={"Fiware_Service": "shop", "Fiware_ServicePath": "/a/b"}, n=2)
    broker.put("e", m=3)
    broker.put("brief", n=4)
    broker.do("DELETE", "/entities/brief")
    broker.put("5%", n=5)
    penstock.wait_idle()
    assert receiver.state() == {
        "/T/e": {"n": 1, "m": 3},
        "shop/a/b/T/e": {"n": 2},
        "/T/5%25": {"n": 5},
    }
    assert receiver.regressions() == []


def test_the_manual_subscribes_to_changes_in_a_folder(make_penstock, tmp_path, subscriber):
    page = (ROOT / "docs" / "notifications.md").read_text()
    example = page.split("/v2/subscriptions --json '")[1].split("'")[0]
    docs = tmp_path / "docs"
    docs.mkdir()
    penstock = make_penstock(ROOT / "configs" / "quickstart.yaml", {"DOCS": str(docs)}).start()
    body = example.replace("http://127.0.0.1:9000/changes", subscriber.url)
    Broker(penstock).do("POST", "/subscriptions", body)
    (docs / "plans").mkdir()
    (docs / "other.txt").write_text("Elsewhere")
    (docs / "plans" / "pump.txt").write_text("A new pump")
    assert subscriber.wait_for(1)[0]["id"] == "plans/pump.txt"
    (docs / "plans" / "pump.txt").unlink()
    subscriber.wait_for(2)
    assert subscriber.history("alterationType") == {
        "plans/pump.txt": ["entityCreate", "entityDelete"]
    }


@pytest.mark.parametrize(
    ("stages", "cause"),
    [
        (["notify"], 'needs "update" before it'),
        (["update", {"notify": {"when": "a"}}], 'takes no "when"'),
        (["update", {"filter": "a"}, "notify"], '"filter" stands between'),
        ([{"update": {"service_path": "/#"}}], "one service path"),
    ],
)
def test_check_refuses_what_would_lose_a_notification(tmp_path, stages, cause):
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({"pipelines": {"p": {"from": "t", "stages": stages}}}))
    done = cli("check", config)
    assert done.returncode == 2
    assert cause in done.stderr
