"""Dead letters: listing, showing, replaying and dropping them."""

import json

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from harness import cli, wait_until
from receiver import Receiver


class Faults:
    """Has the receiver refuse the records marked `bad`, until it is healed."""

    def __init__(self, receiver, where):
        self.is_healed = False

        def fails(record):
            is_bad = record.get("attributes", {}).get("bad") or "bad" in record.get("source", "")
            return is_bad and not self.is_healed

        async def on_sink(record):
            return 400 if fails(record) else 200

        async def on_enrich(record):
            return "no object" if fails(record) else {}

        if where == "before":
            receiver.on_enrich = on_enrich
        else:
            receiver.on_sink = on_sink


def put(name, **attributes):
    return {"id": name, "attributes": attributes}


def patch(name, **attributes):
    return put(name, **attributes) | {"op": "patch"}


def one_by_one(penstock, *records):
    for each in records:
        penstock.push(each)
        penstock.wait_idle()


def letters(penstock, *arguments, code=0):
    done = cli("dead-letters", *arguments, "--url", penstock.url, "--json")
    assert done.returncode == code, done.stdout + done.stderr
    return json.loads(done.stdout)


def replay(penstock, *arguments, code=0):
    result = letters(penstock, "replay", *(arguments or ["--all"]), code=code)
    penstock.wait_idle()
    return result


def ids(page):
    return [each["id"] for each in page["dead_letters"]]


@pytest.fixture
def gated(pipeline, receiver):
    def start(register="register", **top):
        return pipeline([register, receiver.http, "resequence", receiver.webhook], **top)

    return start


@pytest.fixture
def failing(pipeline):
    """Starts a pipeline in which every record without the attribute `n` fails."""
    return lambda **top: pipeline([{"register": {"seq": "n"}}, "resequence", "search_index"], **top)


@pytest.mark.parametrize("where", ["before", "after"])
def test_a_replay_reaches_the_target_unless_something_newer_has(gated, receiver, back_ends, where):
    faults = Faults(receiver, where)
    penstock = gated(**back_ends)
    names = ["alone", "updated", "deleted"]
    penstock.push(*(put(each, v=0) for each in names))
    penstock.wait_idle()
    penstock.push(*(put(each, v=1, bad=True) for each in names))
    penstock.wait_idle()
    penstock.push(put("updated", v=2), {"id": "deleted", "op": "delete"})
    penstock.wait_idle()
    faults.is_healed = True

    assert replay(penstock) == {"replayed": 3, "refused": 0, "refusals": []}
    assert receiver.state() == {"alone": {"v": 1, "bad": True}, "updated": {"v": 2}}
    assert receiver.regressions() == []
    assert penstock.status()["dead_letters"] == 0


def test_a_letter_that_fails_again_keeps_its_first_version(gated, receiver):
    faults = Faults(receiver, "before")
    penstock = gated()
    one_by_one(penstock, put("a", v=0), put("a", v=1, bad=True))
    [first] = penstock.dead_letters()
    assert replay(penstock)["replayed"] == 1
    [second] = penstock.dead_letters()
    assert second["handle"] != first["handle"]
    faults.is_healed = True
    replay(penstock, second["handle"])
    assert [each["seq"] for each in receiver.delivered] == [0, 1]


@pytest.mark.parametrize("where", ["before", "after"])
def test_a_patch_is_replayed_only_if_no_later_one_was_applied(gated, receiver, where):
    faults = Faults(receiver, where)
    penstock = gated()
    one_by_one(penstock, put("a", v=0), patch("a", v=1, bad=True))
    one_by_one(penstock, put("b", v=0), patch("b", v=1, bad=True), patch("b", v=2))
    faults.is_healed = True
    replay(penstock)
    assert receiver.state() == {"a": {"v": 1, "bad": True}, "b": {"v": 2}}
    [letter] = penstock.dead_letters()
    assert (letter["id"], "later patch" in letter["reason"]) == ("b", True)


def test_a_replayed_delete_spares_a_newer_record(gated, receiver):
    faults = Faults(receiver, "after")
    penstock = gated()
    for name in "ab":
        one_by_one(penstock, put(name, v=0), {"id": name, "op": "delete", "source": "bad"})
    one_by_one(penstock, put("b", v=2))
    faults.is_healed = True
    assert replay(penstock)["replayed"] == 2
    assert receiver.state() == {"b": {"v": 2}}


def test_a_seq_from_a_field_does_not_beat_a_later_delete_without_one(gated, receiver, store):
    faults = Faults(receiver, "before")
    penstock = gated({"register": {"seq": "n"}}, store=store)
    one_by_one(penstock, put("gone", n=9), put("gone", n=10, bad=True))
    one_by_one(penstock, {"id": "gone", "op": "delete"})
    one_by_one(penstock, put("highest", n=10, bad=True), put("highest", n=9))
    one_by_one(penstock, put("lower", n=10, bad=True), put("lower", n=11))
    penstock.crash_and_restart()
    faults.is_healed = True
    replay(penstock)
    assert receiver.state() == {"highest": {"n": 10, "bad": True}, "lower": {"n": 11}}


def test_a_letter_of_an_earlier_topic_does_not_beat_the_present_one(gated, receiver):
    faults = Faults(receiver, "before")
    penstock = gated()
    one_by_one(penstock, put("b", v=0), put("a", v=1, bad=True), put("b", v=1, bad=True))
    penstock.stop()
    config = json.loads(penstock.config.read_text())
    config["pipelines"]["p"]["from"] = "another"
    penstock.configure(config)
    one_by_one(penstock.start(), put("a", v=2))
    faults.is_healed = True
    replay(penstock)
    assert receiver.state() == {"a": {"v": 2}, "b": {"v": 1, "bad": True}}


def test_other_readers_of_the_topic_do_not_see_a_replay(make_penstock, receiver, queue, topic):
    faults = Faults(receiver, "after")
    other = Receiver()
    try:
        pipelines = {
            "p": {"from": topic, "stages": ["register", "resequence", receiver.webhook]},
            "q": {"from": topic, "stages": [other.webhook]},
        }
        penstock = make_penstock({"queue": queue, "pipelines": pipelines}).start()
        one_by_one(penstock, put("a", bad=True))
        faults.is_healed = True
        replay(penstock)
        assert (len(receiver.delivered), len(other.delivered)) == (1, 1)
        assert penstock.counts("q")["received"] == 1
    finally:
        other.close()


def layouts(receiver, gate):
    """The stages of each pipeline, for a tree that is made, enriched and written."""
    split, write = ["register", {"split": {"field": "parts"}}], [gate, receiver.webhook]
    return {
        "one": [[*split, receiver.http, *write]],
        "enriched first": [[*split, receiver.http], write],
        "enriched between": [split, [receiver.http], write],
        "enriched last": [split, [receiver.http, *write]],
    }


@pytest.mark.parametrize("where", ["before", "after"])
@pytest.mark.parametrize("policy", ["all_or_nothing", "sequence_incomplete"])
@pytest.mark.parametrize("layout", ["one", "enriched first", "enriched between", "enriched last"])
def test_a_tree_is_whole_after_a_replay(make_penstock, receiver, layout, policy, where):
    faults = Faults(receiver, where)
    chain = layouts(receiver, {"resequence": {"incomplete": policy}})[layout]
    pipelines = {f"p{i}": {"from": f"t{i}", "stages": each} for i, each in enumerate(chain)}
    for i, each in enumerate(chain[:-1]):
        each.append({"publish": f"t{i + 1}"})
    penstock = make_penstock({"router": [{"send": "t0"}], "pipelines": pipelines}).start()
    broken = [{"v": 1}, {"v": 1, "bad": True}, {"v": 1}]
    for name in "ab":
        one_by_one(penstock, put(name, parts=[{"v": 0}] * 4), put(name, parts=broken))
    one_by_one(penstock, put("b", parts=[{"v": 2}]))
    faults.is_healed = True
    replay(penstock)
    assert receiver.state() == {f"a#{i}": each for i, each in enumerate(broken)} | {"b#0": {"v": 2}}
    assert penstock.dead_letters() == []


def test_a_pipeline_without_a_gate_takes_a_replay_only_by_force(pipeline, receiver):
    faults = Faults(receiver, "after")
    penstock = pipeline([receiver.webhook])
    one_by_one(penstock, put("a", bad=True))
    faults.is_healed = True
    [refusal] = replay(penstock, "--all", code=1)["refusals"]
    assert "no gate" in refusal["reason"]
    assert [each["handle"] for each in penstock.dead_letters()] == [refusal["handle"]]
    replay(penstock, "--all", "--force")
    assert receiver.state() == {"a": {"bad": True}}


def test_a_letter_that_has_outlived_the_marks_is_refused(pipeline, receiver):
    Faults(receiver, "after")
    penstock = pipeline(["register", {"resequence": {"keep_deleted": "1ms"}}, receiver.webhook])
    one_by_one(penstock, put("a", bad=True))
    assert "keep_deleted" in replay(penstock, "--all", code=1)["refusals"][0]["reason"]


def test_an_agents_letter_goes_through_the_router(make_penstock, receiver, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "a.txt").write_text("pump")
    config = {
        "agents": {"docs": {"files": {"path": str(tmp_path / "docs")}}},
        "router": [{"when": "source==other", "send": "t"}],
        "pipelines": {"p": {"from": "t", "stages": ["register", "resequence", receiver.webhook]}},
    }
    penstock = make_penstock(config).start()
    wait_until(penstock.dead_letters, "it is a dead letter")
    assert "no router rule" in replay(penstock, "--all", code=1)["refusals"][0]["reason"]
    penstock.stop()
    penstock.configure({"pipelines": config["pipelines"]})
    assert "as new" in replay(penstock.start(), "--all", code=1)["refusals"][0]["reason"]
    replay(penstock, "--all", "--force")
    assert list(receiver.state()) == ["a.txt"]


def test_what_is_no_record_or_has_no_pipeline_is_refused_and_stays(failing, kafka, brokers, topic):
    penstock = failing(queue=kafka)
    producer = Producer({"bootstrap.servers": brokers})
    producer.produce(topic, key="garbage", value="{")
    assert producer.flush(60) == 0
    penstock.wait_idle()
    assert "no record" in replay(penstock, "--all", "--force", code=1)["refusals"][0]["reason"]
    penstock.stop()
    penstock.configure(
        {"queue": kafka, "pipelines": {"q": {"from": f"{topic}2", "stages": ["search_index"]}}}
    )
    assert 'no pipeline "p"' in replay(penstock.start(), "--all", code=1)["refusals"][0]["reason"]
    assert penstock.status()["dead_letters"] == 1


def test_a_letter_whose_content_was_lost_is_refused(failing, kafka, brokers, topic):
    small = NewTopic(f"{topic}.dead-letters", 3, config={"max.message.bytes": "5000"})
    admin = AdminClient({"bootstrap.servers": brokers})
    admin.create_topics([small])[small.topic].result()
    penstock = failing(queue=kafka)
    penstock.push(put("large", text="x" * 9000), *(put(f"r{i}") for i in range(9)))
    penstock.wait_idle()
    assert "too large" in replay(penstock, "--id", "large", code=1)["refusals"][0]["reason"]
    handles = [each["handle"] for each in penstock.dead_letters()]
    assert letters(penstock, "drop", *handles)["dropped"] == 10


def test_lists_in_pages_and_by_filters(failing, queue):
    penstock = failing(queue=queue)
    penstock.push(*(put(f"r{i}") for i in range(25)), put("odd", n="x"))
    penstock.wait_idle()
    everything = [each["id"] for each in penstock.dead_letters()]
    pages = [letters(penstock, "list", "--limit", 10)]
    while pages[0]["next"]:
        pages.insert(0, letters(penstock, "list", "--limit", 10, "--cursor", pages[0]["next"]))
    assert [ids(each) for each in pages] == [everything[:6], everything[6:16], everything[16:]]
    assert ids(letters(penstock, "list", "--id", "r1", "--limit", 1)) == ["r1"]
    assert len(ids(letters(penstock, "list", "--reason", "missing", "--limit", 99))) == 25
    assert len(ids(letters(penstock, "list", "--pipeline", "p", "--stage", ""))) == 20
    assert ids(letters(penstock, "list", "--pipeline", "q")) == []


def test_shows_and_replays_the_whole_of_a_large_letter(gated, receiver, queue):
    faults = Faults(receiver, "after")
    penstock = gated(queue=queue)
    large = put("a", bad=True, text="x" * 500_000)
    one_by_one(penstock, large)
    [letter] = penstock.dead_letters()
    assert "record" not in letter
    assert (
        letters(penstock, "show", letter["handle"])["record"]["attributes"] == large["attributes"]
    )
    assert (
        "x" * 500_000 in cli("dead-letters", "show", letter["handle"], "--url", penstock.url).stdout
    )
    faults.is_healed = True
    replay(penstock, letter["handle"])
    assert receiver.state() == {"a": large["attributes"]}
    assert "waits" in letters(penstock, "show", letter["handle"], code=1)["error"]
    assert replay(penstock, letter["handle"], code=1)["refused"] == 1


def test_what_is_dropped_stays_so_after_a_crash(failing, queue):
    penstock = failing(queue=queue)
    penstock.push(*(put(f"r{i}") for i in range(5)))
    penstock.wait_idle()
    before = penstock.dead_letters()
    done = cli(
        "dead-letters", "drop", before[3]["handle"], before[0]["handle"], "--url", penstock.url
    )
    assert done.stdout == "2 dropped\n"
    penstock.crash_and_restart()
    assert penstock.dead_letters() == [before[1], before[2], before[4]]
    assert penstock.status()["dead_letters"] == 3


def test_processes_share_what_is_settled_and_its_space_is_freed(
    failing, make_penstock, kafka, brokers, topic
):
    first, second = failing(queue=kafka), make_penstock({"queue": kafka, "broker": {}}).start()
    first.push(*(put(f"r{i}") for i in range(5)))
    first.wait_idle()
    assert second.status()["dead_letters"] == 5
    letters(first, "drop", first.dead_letters()[2]["handle"])
    assert second.status()["dead_letters"] == 4
    assert letters(second, "drop", "--pipeline", "p")["dropped"] == 4
    assert first.status()["dead_letters"] == 0
    reader = Consumer({"bootstrap.servers": brokers, "group.id": topic})
    for name in [f"{topic}.dead-letters", f"{topic}.dead-letters.settled"]:
        low, high = reader.get_watermark_offsets(TopicPartition(name, 0), 30)
        assert low == high > 0
    reader.close()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("", "say which"),
        ("all=true&id=a", "say which"),
        ("all=yes", "true or false"),
        ("pipeline=p&stag=x", '"stag"'),
        ("reason=", "empty"),
        ("handles=", "no handle"),
        ("all=true&cursor=x", "cursor"),
    ],
)
def test_an_unclear_request_drops_nothing(failing, query, cause):
    penstock = failing()
    one_by_one(penstock, put("a"))
    reply = penstock.request("POST", f"/api/dead-letters/drop?{query}")
    assert (reply.status, cause in reply.json["error"]) == (400, True)
    assert penstock.request("GET", "/api/dead-letters/drop?all=true").status == 405
    assert penstock.status()["dead_letters"] == 1


def test_a_notification_is_replayed_to_the_present_address(broker, make_subscriber):
    old, new, refused = make_subscriber(), make_subscriber(), []
    old.answer = lambda notification: refused.append(notification) or 400

    def channel(to, secret):
        return {"httpCustom": {"url": f"{to.url}?key={secret}", "headers": {"Api-Key": secret}}}

    path = broker.subscribe(channel(old, "hush1"))
    broker.put("e", n=1)
    penstock = broker.penstock
    penstock.wait_idle()
    replay(penstock)
    [letter] = penstock.dead_letters()
    assert "hush" not in json.dumps(letters(penstock, "show", letter["handle"]))
    broker.do("PATCH", path, {"notification": channel(new, "hush2")})
    assert replay(penstock, "--stage", "delivery")["replayed"] == 1
    [again] = new.accepted
    assert again.text == refused[0].text
    changed = {"Host": again.headers["Host"], "Api-Key": "hush2"}
    assert again.headers == refused[0].headers | changed


def test_a_notification_whose_subscription_is_gone_is_refused(make_broker, subscriber):
    broker = make_broker()
    subscriber.answer = lambda _: 400
    path = broker.subscribe(subscriber)
    broker.put("e", n=1)
    broker.penstock.wait_idle()
    broker.do("DELETE", path)
    assert "no longer exists" in replay(broker.penstock, "--all", code=1)["refusals"][0]["reason"]
