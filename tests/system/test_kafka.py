"""Penstock among other Kafka clients, and on a cluster that changes."""

import asyncio
import json
import os
import subprocess

import pytest
from confluent_kafka import Consumer, Producer
from confluent_kafka.admin import AdminClient, NewPartitions
from harness import ROOT, cli, json_lines, wait_until

GATED = ["register", "resequence"]


@pytest.fixture
def example(make_penstock, brokers, topic):
    """configs/kafka.yaml, from `topic` to `topic`-out."""
    topics = {"FROM_TOPIC": topic, "TO_TOPIC": f"{topic}-out"}
    return make_penstock(ROOT / "configs" / "kafka.yaml", topics).start()


@pytest.fixture
def admin(brokers):
    return AdminClient({"bootstrap.servers": brokers})


def kcat(brokers, *arguments, stdin=""):
    done = cli("-b", brokers, "-K=", "-Z", *arguments, stdin=stdin, program="kcat")
    assert done.returncode == 0, done.stderr
    return done.stdout


def produce(brokers, topic, messages):
    producer = Producer({"bootstrap.servers": brokers, "partitioner": "murmur2_random"})
    for key, value in messages:
        producer.produce(topic, key=key, value=value)
    assert producer.flush(60) == 0


def push_round(penstock, number):
    penstock.push(*({"id": f"k{n}", "attributes": {"round": number}} for n in range(50)))
    penstock.wait_idle()


def assert_all_in_round(receiver, number):
    assert receiver.state() == {f"k{n}": {"round": number} for n in range(50)}
    assert receiver.regressions() == []


def test_kcat_feeds_a_pipeline_and_reads_its_output(example, brokers, topic):
    lines = 'a={"name":"Ada","revision":2}\na={"name":"old","revision":1}\nb={"revision":1}\nb=\n'
    kcat(brokers, "-P", "-t", topic, stdin=lines)
    example.wait_idle()
    output = kcat(brokers, "-C", "-e", "-t", f"{topic}-out")
    assert dict(line.split("=") for line in output.splitlines()) == {
        "a": '{"revision":2,"display_name":"Ada","checked":true}',
        "b": "NULL",
    }


def test_confluent_kafka_feeds_a_pipeline_and_reads_its_output(example, brokers, topic):
    produce(brokers, topic, [("a", json.dumps({"revision": n})) for n in [1, 3, 2]])
    example.wait_idle()
    consumer = Consumer(
        {"bootstrap.servers": brokers, "group.id": topic, "auto.offset.reset": "earliest"}
    )
    consumer.subscribe([f"{topic}-out"])
    written = example.counts("customers")["delivered"]
    last = [wait_until(lambda: consumer.poll(0.1), "there is output") for _ in range(written)][-1]
    consumer.close()
    assert (last.key(), json.loads(last.value())) == (b"a", {"revision": 3, "checked": True})
    assert dict(last.headers())["penstock.seq"] == b"3"


def test_bad_messages_become_dead_letters_and_the_pipeline_goes_on(
    pipeline, receiver, kafka, brokers, topic
):
    penstock = pipeline([*GATED, receiver.webhook], queue=kafka)
    bad = [("cut", "{"), ("array", "[]"), ("bytes", b'{"a":"\xff"}'), (None, "{}"), (b"\xff", "{}")]
    produce(brokers, topic, [*bad, ("good", "{}")])
    penstock.wait_idle()
    assert receiver.state() == {"good": {}}
    reasons = {each["id"]: each["reason"] for each in penstock.dead_letters()}
    assert "malformed JSON" in reasons["cut"]
    assert "must be a JSON object" in reasons["array"]
    assert "invalid UTF-8" in reasons["bytes"]
    assert "invalid UTF-8" in reasons["\\xff"]
    assert "no key" in reasons[""]


def test_a_record_above_the_brokers_limit_is_refused_alone(pipeline, receiver, kafka):
    penstock = pipeline([*GATED, receiver.webhook], queue=kafka)
    sizes = {"a": 1_000_000, "huge": 1_100_000, "b": 10}
    records = json_lines({"id": key, "attributes": {"x": "x" * n}} for key, n in sizes.items())
    pushed = cli("push", "--url", penstock.url, stdin=records)
    assert (pushed.returncode, pushed.stdout) == (1, "2 accepted, 1 refused\n")
    assert 'line 2: the record "huge" is too large' in pushed.stderr
    penstock.wait_idle()
    assert set(receiver.state()) == {"a", "b"}


def test_new_records_win_after_the_topic_is_created_anew(pipeline, receiver, kafka, admin, topic):
    penstock = pipeline([*GATED, receiver.webhook], queue=kafka)
    push_round(penstock, 1)
    push_round(penstock, 2)
    penstock.stop()
    admin.delete_topics([topic])[topic].result()
    wait_until(lambda: topic not in admin.list_topics().topics, "the topic is gone")
    push_round(penstock.start(), 3)
    assert_all_in_round(receiver, 3)


def test_new_records_win_after_partitions_are_added(pipeline, receiver, kafka, admin, topic):
    penstock = pipeline([*GATED, receiver.webhook], queue=kafka)
    push_round(penstock, 1)
    push_round(penstock, 2)
    admin.create_partitions([NewPartitions(topic, 7)])[topic].result()
    wait_until(lambda: len(admin.list_topics().topics[topic].partitions) == 7, "they are there")
    produce(kafka["kafka"]["brokers"], topic, [(f"k{n}", '{"round":3}') for n in range(50)])
    wait_until(lambda: penstock.counts()["received"] >= 150, "the new partitions are read")
    penstock.wait_idle()
    assert_all_in_round(receiver, 3)
    penstock.stop()
    push_round(penstock.start(), 4)
    assert_all_in_round(receiver, 4)


def test_new_records_win_after_a_move_from_the_embedded_queue(pipeline, receiver, kafka):
    penstock = pipeline([*GATED, receiver.webhook])
    push_round(penstock, 1)
    penstock.stop()
    penstock.configure(json.loads(penstock.config.read_text()) | {"queue": kafka})
    push_round(penstock.start(), 2)
    assert_all_in_round(receiver, 2)


def test_a_second_consumer_shares_the_work_under_load(pipeline, receiver, kafka):
    sharing = []

    async def slow_until_shared(record):
        await asyncio.sleep(0 if sharing else 0.5)
        return 200

    receiver.on_sink = slow_until_shared
    first = pipeline([receiver.webhook], {"concurrency": 4}, queue=kafka)
    first.push(*({"id": str(n)} for n in range(1000)))
    second = pipeline([receiver.webhook], {"concurrency": 4}, queue=kafka)
    wait_until(lambda: second.counts()["received"] > 0, "the second has partitions")
    sharing.append(True)
    assert first.stop() == 0
    second.wait_idle()
    assert len(receiver.state()) == 1000


def test_a_second_consumer_with_its_own_ledger_is_refused(pipeline, make_penstock, receiver, kafka):
    first = pipeline([*GATED, receiver.webhook], queue=kafka)
    push_round(first, 1)
    second = make_penstock(first.config).start(ready=False)
    assert wait_until(second.process.poll, "the second exits") == 1
    assert "ledger" in second.log
    push_round(first, 2)
    assert_all_in_round(receiver, 2)


def test_properties_reach_librdkafka_for_tls_and_sasl(pipeline, receiver, kafka):
    kafka["kafka"]["brokers"] = os.environ["KAFKA_SECURE_BROKERS"]
    kafka["kafka"]["properties"] |= {
        "security.protocol": "sasl_ssl",
        "sasl.mechanism": "PLAIN",
        "ssl.ca.location": "${KAFKA_CA_FILE}",
        "sasl.username": "${KAFKA_USER}",
        "sasl.password": "${KAFKA_PASSWORD}",
    }
    push_round(pipeline([*GATED, receiver.webhook], queue=kafka), 1)
    assert_all_in_round(receiver, 1)


@pytest.fixture
def own_broker(tmp_path):
    """Runs scripts/services for a Kafka that no other test uses."""

    def services(verb):
        return subprocess.check_output(
            [ROOT / "scripts" / "services", verb, "kafka"],
            env=os.environ | {"PENSTOCK_SERVICES_DIR": str(tmp_path / "services")},
            text=True,
        )

    exports = services("up")
    yield services, cli("-c", exports + "\necho -n $KAFKA_BROKERS", program="bash").stdout
    services("down")


def test_an_outage_of_the_broker_is_reported_and_ridden_out(pipeline, receiver, kafka, own_broker):
    services, kafka["kafka"]["brokers"] = own_broker
    penstock = pipeline([*GATED, receiver.webhook], queue=kafka)
    push_round(penstock, 1)
    services("stop")
    wait_until(lambda: penstock.request("GET", "/readyz").status == 503, "it is not ready")
    assert not penstock.status()["idle"]
    assert penstock.stop() == 0

    penstock.start(ready=False)
    assert penstock.request("GET", "/healthz").status == 200
    assert penstock.post('{"id": "a"}').status == 503
    services("start")
    wait_until(lambda: penstock.request("GET", "/readyz").status == 200, "it is ready")
    push_round(penstock, 2)
    assert_all_in_round(receiver, 2)
