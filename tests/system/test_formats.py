"""Data of an earlier release opens whole, and that of a later one is refused untouched."""

import json
import os
import sqlite3
from contextlib import closing

import pytest
import stored_data
import stored_story
from confluent_kafka import Producer
from harness import PATIENCE, cli, wait_until
from ngsi import Broker
from stored_data import FIXTURES, describe_kafka, describe_mongodb, files_in
from stored_story import put
from web_sites import Site

LATER = 99


def assert_refused(result, place):
    assert result.returncode == 1, result.stderr
    assert f"{place} has format {LATER}, and this release reads up to format" in result.stderr
    assert result.stderr.count("upgrade Penstock") == 1
    assert "waiting for" not in result.stderr


@pytest.fixture
def site():
    with closing(Site()) as own:
        yield own


@pytest.fixture
def deployment(make_penstock, database, receiver, site):
    names = {"NAME": database.name, "RECEIVER": receiver.url, "SITE": site.url}
    return lambda config: make_penstock(config, names)


@pytest.fixture
def restored(deployment, subscriber, site):
    def restore(folder):
        penstock = deployment(json.loads((folder / "penstock.json").read_text()))
        stored_data.restore(folder, penstock, subscriber)
        files = {"same.txt": stored_story.FILES["same.txt"], "changed.txt": "after"}
        stored_story.write_files(penstock, files)
        site.pages = {path: stored_story.PAGES[path] for path in ["/", "/same"]}
        return penstock

    return restore


def deliveries_after(penstock, receiver, *records):
    receiver.delivered.clear()
    penstock.push(*records)
    penstock.wait_idle()
    return sorted((each["id"], each["op"], each["seq"]) for each in receiver.delivered)


def check_unfinished_work(penstock, receiver, subscriber):
    penstock.wait_idle()
    assert sorted((each["id"], each["op"]) for each in receiver.delivered) == [
        ("changed.txt", "put"),
        ("gone.txt", "delete"),
        (f"{penstock.env['SITE']}/gone", "delete"),
        ("kept", "put"),
        ("large", "put"),
        *((f"unread-{i}", "put") for i in range(10)),
    ]
    assert receiver.state()["large"]["text"] == stored_story.LARGE_TEXT
    assert subscriber.history("heat") == {"hall": [1, 2], "thing": [20]}


def check_ledgers(penstock, receiver):
    older = [put("kept", 4), put("deleted", 5), put("tree", 4), put("awaited", 4, "slow")]
    older += [put(each, 4, "bulk") for each in stored_story.OLD_IDS]
    assert deliveries_after(penstock, receiver, *older) == []
    assert penstock.counts("bulk")["superseded"] == len(stored_story.OLD_IDS)

    newer = [put("tree", 6, parts=[{"title": "Seal"}]), put("awaited", 5, "slow")]
    assert deliveries_after(penstock, receiver, *newer) == [
        ("awaited", "put", 5),
        ("tree#0", "put", 6),
        ("tree#1", "delete", 6),
        ("tree#2", "delete", 6),
    ]
    deliveries_after(penstock, receiver, put("fresh", 1, "restarted"))
    assert [each["epoch"] for each in receiver.delivered] == [3]


def check_dead_letters(penstock, receiver):
    [letter] = penstock.dead_letters()
    assert (letter["id"], letter["pipeline"]) == ("bad-waiting", "trees")
    assert "answered 400" in letter["reason"]
    assert penstock.request("POST", "/api/dead-letters/replay?all=true").json["replayed"] == 1
    penstock.wait_idle()
    assert receiver.state()["bad-waiting"] == {"title": "Gasket"}


def check_broker(broker, subscriber):
    assert broker.values("hall") == {"heat": 2}
    assert broker.get("/entities/hall/attrs/heat", Fiware_Service="shop")["value"] == 17
    assert [each["id"] for each in broker.get("/entities?q=heat>10")] == ["thing"]
    broker.put("hall", heat=3)
    assert subscriber.wait_for(4)[-1]["heat"] == 3


def check_providers(broker, subscriber):
    (kept,) = broker.get("/registrations")
    assert kept["dataProvided"] == {"entities": [{"id": "pump", "type": "T"}], "attrs": ["flow"]}
    assert kept["provider"]["supportedForwardingMode"] == "none"
    found = broker.v1("registry/discoverContextAvailability", {"entities": [{"id": "pump"}]})
    assert len(found["contextRegistrationResponses"]) == 1
    valve = {"id": "valve", "type": "Valve"}
    broker.register(stored_story.UNCALLED, [valve], headers={"Fiware_Service": "shop"})
    assert "contextRegistrationResponses" in subscriber.wait_for_bodies(5)[-1]


def check_fences(penstock, database):
    """Without the marks, only the targets' own versions stand in the way of older ones."""
    assert penstock.stop() == 0
    on_servers = "target" in database.list_collection_names()
    config = json.loads(penstock.config.read_text())
    for name in ["trees", "things"]:
        database.drop_collection(f"marks.{name}")
        if not on_servers:
            (penstock.folder / "penstock-data" / "ledgers" / f"{name}.db").unlink()
    # The index would stop an older version before it came to the collection.
    for left_out in [None, "search_index"] if on_servers else [None]:
        stages = config["pipelines"]["trees"]["stages"]
        stages[:] = [each for each in stages if each != left_out]
        penstock.configure(config)
        penstock.start()
        penstock.push(put("kept", 4, title="Old"), put("deleted", 5, title="Old"))
        penstock.push(put("thing", 4, "things", heat=0))
        penstock.wait_idle()
        assert penstock.search("q=old")["total"] == 0
        assert Broker(penstock).values("thing") == {"heat": 20, "age": 1}
        assert penstock.stop() == 0
    if on_servers:
        assert database.target.count_documents({"title": "Old"}) == 0
        assert database.target.count_documents({"title": "Pump", "colour": "red"}) == 1


@pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("format-*/*")), ids=lambda f: f"{f.parent.name}-{f.name}"
)
def test_a_fixture_opens_whole(restored, folder, receiver, subscriber, database):
    penstock = restored(folder)
    found = cli("search", "default", "shaft", "--json", cwd=penstock.folder)
    assert [each["id"] for each in json.loads(found.stdout)["hits"]] == ["tree#1"]

    penstock.start()
    check_unfinished_work(penstock, receiver, subscriber)
    assert "deleted" in cli("trace", "deleted", "--url", penstock.url).stdout.split("seq 6")[1]
    check_ledgers(penstock, receiver)
    check_dead_letters(penstock, receiver)
    check_broker(Broker(penstock), subscriber)
    check_providers(Broker(penstock), subscriber)
    check_fences(penstock, database)


@pytest.mark.parametrize("variant", ["embedded", "servers"])
def test_each_format_that_is_written_has_a_fixture(deployment, receiver, subscriber, site, variant):
    penstock = deployment(stored_story.configuration(on_servers=variant == "servers"))
    stored_story.tell(penstock, receiver, subscriber, site)
    formats = stored_data.formats_in(penstock)
    assert formats
    for place, number in formats.items():
        fixture = FIXTURES / f"format-{number}" / variant
        assert fixture.is_dir(), f"{place} has format {number}; run tests/fixtures/make"


def test_each_file_of_a_later_format_is_refused_before_any_is_changed(restored):
    penstock = restored(FIXTURES / "format-1" / "embedded")
    files = files_in(penstock.folder / "penstock-data")

    def ask(file, statement):
        with closing(sqlite3.connect(file)) as connection:
            return connection.execute(statement).fetchone()

    def contents():
        for file in files:
            ask(file, "PRAGMA journal_mode = WAL")
        return [file.read_bytes() for file in files]

    for file in files:
        [number] = ask(file, "PRAGMA user_version")
        ask(file, f"PRAGMA user_version = {LATER}")
        before = contents()
        assert_refused(penstock.run_until_idle(), file)
        if file.parent.name == "indexes":
            assert_refused(cli("search", "default", "pump", cwd=penstock.folder), file)
        assert contents() == before, file
        ask(file, f"PRAGMA user_version = {number}")


@pytest.fixture
def on_servers(make_penstock, kafka, mongodb, topic, receiver):
    pipeline = {"from": topic, "stages": ["register", "resequence", receiver.webhook]}
    return make_penstock({"queue": kafka, "store": mongodb, "pipelines": {"p": pipeline}})


def take_over(database):
    database["penstock.format"].replace_one({"_id": "format"}, {"number": LATER}, upsert=True)


def produce(topic, key, value, headers=None):
    producer = Producer(stored_data.kafka_settings())
    producer.produce(topic, value, key, partition=0, headers=headers)
    assert producer.flush(PATIENCE) == 0


def assert_stops(penstock, place):
    code = penstock.process.wait(PATIENCE)
    assert code == 1, penstock.log
    assert f"{place} has format {LATER}" in penstock.log
    assert penstock.log.count(" error: ") == 1


@pytest.mark.parametrize("suffix", ["", "-shop"])
def test_a_later_database_is_refused_before_anything_is_written(on_servers, database, suffix):
    name = database.name
    take_over(database.client[name + suffix])
    before = describe_mongodb(name)
    assert_refused(on_servers.run_until_idle(), f'the MongoDB database "{name}{suffix}"')
    assert describe_mongodb(name) == before
    assert describe_kafka(name) == []


@pytest.mark.parametrize("suffix", ["", "-shop"])
def test_a_running_process_stops_when_a_later_release_takes_over(
    make_broker, mongodb, database, suffix
):
    broker = make_broker(mongodb)
    broker.put("hall", headers={"Fiware_Service": "shop"}, heat=1)
    take_over(database.client[database.name + suffix])
    assert_stops(broker.penstock, f'the MongoDB database "{database.name}{suffix}"')


def test_reading_gives_a_tenant_no_number_and_no_database(make_broker, mongodb, database):
    orions = database.client[f"{database.name}-orion"]
    orions.entities.insert_one({"_id": {"id": "a", "type": "T", "servicePath": "/"}, "attrs": {}})
    broker = make_broker(mongodb)
    assert broker.get("/entities", Fiware_Service="orion") == [{"id": "a", "type": "T"}]
    assert broker.get("/entities", Fiware_Service="nobody") == []
    assert "penstock.format" not in orions.list_collection_names()
    assert f"{database.name}-nobody" not in database.client.list_database_names()


@pytest.mark.parametrize("group", ["{0}.topic-ids", "{0}.p:{0}"])
def test_a_later_commit_is_refused_and_kept(on_servers, topic, group):
    group = group.format(topic)
    assert on_servers.run_until_idle().returncode == 0
    produce(topic, "a", "{}")
    stored_data.write_commits(group, [(topic, 0, 0, f"penstock.format={LATER}")])
    before = describe_kafka(topic)
    assert_refused(on_servers.run_until_idle(), f'group "{group}" in topic "{topic}"')
    assert describe_kafka(topic) == before


def test_a_pipeline_stops_at_a_later_message_and_leaves_it(on_servers, topic, receiver):
    assert on_servers.run_until_idle().returncode == 0
    produce(topic, "before", "{}", {"penstock.format": "1"})
    for _ in range(3):
        produce(topic, "later", "not JSON", {"penstock.format": str(LATER)})
    produce(topic, "behind", "{}")
    for _ in range(2):
        result = on_servers.run_until_idle()
        assert_refused(result, f'the message in topic "{topic}"')
        assert '"later", at offset 1 of partition 0' in result.stderr
    assert "behind" not in receiver.state()
    assert stored_data.read_topics(topic)[f"{topic}.dead-letters"] == [[]]


def test_a_later_dead_letter_is_not_replayed_and_a_later_note_not_freed(on_servers, topic):
    penstock = on_servers.start()
    produce(topic, "odd", "{}", {"penstock.format": "two"})
    [letter] = wait_until(penstock.dead_letters, "there is a dead letter")
    assert "penstock.format must be a whole number" in letter["reason"]

    letters = f"{topic}.dead-letters"
    produce(letters, "a", "{}", {"penstock.format": str(LATER), "penstock.dead.pipeline": "p"})
    reply = penstock.request("POST", "/api/dead-letters/replay?id=a").json
    assert (reply["replayed"], reply["refused"]) == (0, 1)
    assert f"has format {LATER}" in json.dumps(reply["refusals"])

    produce(f"{letters}.settled", f"settled.{LATER}", "?")
    assert cli("dead-letters", "drop", "--all", "--url", penstock.url).returncode != 0
    assert_stops(penstock, f'a note in topic "{letters}.settled"')
    assert len(stored_data.read_topics(topic)[f"{letters}.settled"][0]) == 1


def test_the_mongodb_target_stops_at_a_later_document(pipeline, database):
    later = {"_id": "a", "_penstock": {"format": LATER}}
    database.target.insert_one(later)
    target = {"uri": os.environ["MONGODB_URI"], "database": database.name, "collection": "target"}
    penstock = pipeline(["register", "resequence", {"mongodb": target}])
    penstock.push(put("a", 1))
    assert_stops(penstock, f'"a" in the MongoDB collection "{database.name}.target"')
    assert list(database.target.find()) == [later]

    database.target.delete_many({})
    assert penstock.run_until_idle().returncode == 0
    assert database.target.count_documents({"_id": "a"}) == 1
