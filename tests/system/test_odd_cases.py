"""Senders that lose count, records that lack something, and a store that is down."""

import json
import socket

from harness import cli, wait_until
from receiver import Latch


def from_crm(seq, count=12):
    return [
        {"id": str(n), "source": "crm", "seq": seq, "attributes": {"at": seq}} for n in range(count)
    ]


def test_a_source_that_starts_again_is_reported_and_reset(pipeline, receiver, back_ends):
    penstock = pipeline(["register", "resequence", receiver.webhook], **back_ends)
    for seq in [900, 1]:
        penstock.push(*from_crm(seq))
        penstock.wait_idle()
    remedy = 'run `penstock reset "crm"`'
    assert remedy in penstock.log
    assert remedy in cli("status", "--url", penstock.url).stdout

    done = cli("reset", "crm", "--json", "--url", penstock.url)
    assert json.loads(done.stdout) == {"source": "crm", "epoch": 1}
    penstock.crash_and_restart()
    penstock.push(*from_crm(2))
    penstock.wait_idle()
    assert receiver.state() == {str(n): {"at": 2} for n in range(12)}
    assert penstock.counts()["stale_sources"] == []
    assert penstock.request("POST", "/api/reset").status == 400


def test_a_reset_reaches_every_router_while_records_are_in_flight(
    pipeline, make_penstock, receiver, kafka, mongodb
):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    stages = ["register", receiver.http, "resequence", receiver.webhook]
    first = pipeline(stages, queue=kafka, store=mongodb)
    second = make_penstock(first.config).start()
    first.push(*from_crm(2**63 - 1))
    wait_until(lambda: receiver.enriching > 0, "they are in flight")
    assert cli("reset", "crm", "--url", first.url).returncode == 0
    second.push(*from_crm(0))
    latch.open()
    first.wait_idle()
    assert receiver.state() == {str(n): {"at": 0} for n in range(12)}
    assert receiver.regressions() == []


def test_the_policy_error_stops_the_process_and_loses_nothing(pipeline, receiver, topic):
    strict = {"register": {"on_missing_version": "error"}}
    penstock = pipeline([strict, "resequence", receiver.webhook])
    penstock.push({"id": "a"})
    assert wait_until(penstock.process.poll, "it exits") == 1
    assert 'stopped at the record "a"' in penstock.log

    lenient = {"from": topic, "stages": ["register", "resequence", receiver.webhook]}
    penstock.configure({"pipelines": {"p": lenient}})
    penstock.start().wait_idle()
    assert receiver.state() == {"a": {}}


def test_odd_records_can_go_to_a_pipeline_of_their_own(make_penstock, receiver, queue, topic):
    register = {"register": {"seq": "at", "on_missing_version": {"topic": f"{topic}-odd"}}}
    pipelines = {
        "p": {"from": topic, "stages": [register, "resequence", "search_index"]},
        "odd": {"from": f"{topic}-odd", "concurrency": 1, "stages": [receiver.webhook]},
    }
    penstock = make_penstock({"queue": queue, "pipelines": pipelines}).start()
    penstock.push({"id": "good", "attributes": {"at": 1}}, {"id": "odd", "attributes": {"x": 1}})
    penstock.wait_idle()
    assert receiver.state() == {"odd": {"x": 1}}
    assert [each["id"] for each in penstock.search()["hits"]] == ["good"]


def test_takes_no_records_until_the_store_answers(make_penstock):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        uri = f"mongodb://127.0.0.1:{silent.getsockname()[1]}/?serverSelectionTimeoutMS=100"
        own = {"from": "t", "stages": ["register", "resequence"]}
        config = {"store": {"mongodb": {"uri": uri}}, "pipelines": {"p": own}}
        penstock = make_penstock(config).start(ready=False)
        assert penstock.post('{"id": "a"}').status == 503
        assert "MongoDB" in penstock.log
        assert penstock.stop() == 0


def test_an_agent_keeps_its_state_in_mongodb(make_penstock, kafka, mongodb, topic, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "a.txt").write_text("a")
    config = {
        "queue": kafka,
        "store": mongodb,
        "agents": {"docs": {"files": str(tmp_path / "docs")}},
        "pipelines": {"p": {"from": topic, "stages": ["register", "resequence"]}},
    }
    runs = [json.loads(make_penstock(config).run_until_idle().stdout) for _ in range(2)]
    assert [each["agents"]["docs"]["pushed"] for each in runs] == [1, 0]
