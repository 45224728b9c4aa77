"""The run that leaves some of everything in a deployment. test_formats.py takes up where it ends.

As a program, it makes the fixture of the present format; tests/fixtures/make calls it.
"""

import base64
import json
import os
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import closing
from pathlib import Path

import stored_data
from confluent_kafka.admin import AdminClient, NewTopic
from harness import Penstock, wait_until
from ngsi import Broker, Subscriber
from pymongo import MongoClient
from receiver import Receiver
from web_sites import Site, page

# Nothing in a fixture may expire.
AGES = "10000d"
FILES = {"same.txt": "stays", "changed.txt": "before", "gone.txt": "goes"}
PAGES = {"/": page("same", "gone"), "/same": page(text="stays"), "/gone": page(text="goes")}
LARGE_TEXT = "Too large for its topic." * 200
UNCALLED = "http://127.0.0.1/uncalled"
OLD_IDS = [f"old-{i}" for i in range(30)]


def configuration(on_servers):
    gate = {"resequence": {"keep_deleted": 0, "max_staleness": 0, "registration_timeout": AGES}}
    webhook = {"webhook": "${RECEIVER}/sink"}
    database = {"uri": "${MONGODB_URI}", "database": "${NAME}"}
    collection = {"mongodb": database | {"collection": "target", "keep_deleted": AGES}}
    trees = ["register", {"split": "parts"}, gate, webhook, "search_index"]
    stages = {
        "trees": [*trees, collection] if on_servers else trees,
        "docs": ["register", {"extract": {"cache": AGES}}, gate, webhook],
        "things": ["register", gate, {"update": "T"}, "notify"],
        "bulk": ["register", gate, {"file": "/dev/null"}],
        "mirror": [{"register": {"gates": "slow"}}],
        "slow": [gate, webhook],
    }
    kafka = {"brokers": "${KAFKA_BROKERS}", "partitions": 2, "prefix": "${NAME}"}
    config = {
        **({"queue": {"kafka": kafka}, "store": {"mongodb": database}} if on_servers else {}),
        "broker": {"delivery": {"give_up_after": AGES}},
        "agents": {
            "docs": {"files": {"path": "docs", "interval": 0}},
            "site": {"web": {"urls": "${SITE}/", "interval": 0, "delay": 0}},
        },
        "router": [
            {"when": "source==slow", "send": ["${NAME}-slow", "${NAME}-mirror"]},
            {"when": "source==docs,site", "send": "${NAME}-docs"},
            *({"when": f"source=={n}", "send": f"${{NAME}}-{n}"} for n in ["things", "bulk"]),
            {"send": "${NAME}-trees"},
        ],
        "pipelines": {n: {"from": f"${{NAME}}-{n}", "stages": own} for n, own in stages.items()},
    }
    # Only on shared servers does each test need names of its own.
    return config if on_servers else json.loads(json.dumps(config).replace("${NAME}", "shop"))


def put(name, seq, source="crm", **attributes):
    return {"id": name, "source": source, "seq": seq, "attributes": attributes}


def write_files(penstock, files):
    (penstock.folder / "docs").mkdir()
    for name, text in files.items():
        (penstock.folder / "docs" / name).write_text(text)


def fill_ledger(penstock):
    """Writes enough marks for an embedded ledger to merge its runs. Long ids compress well."""
    config = json.loads(penstock.config.read_text())
    assert penstock.stop() == 0, penstock.log
    penstock.configure(config | {"trail": "off"})
    penstock.start()
    for seq in range(16):
        penstock.push(*(put(f"{i}".ljust(8000, "."), seq, "bulk") for i in range(400)))
        penstock.wait_idle()
    with closing(sqlite3.connect(penstock.folder / "penstock-data/ledgers/bulk.db")) as ledger:
        depths = ledger.execute("SELECT count(*) FROM runs GROUP BY place >> 52").fetchall()
    assert 0 < max(depths)[0] < 5, "the five runs of a shard are not merged"
    assert penstock.stop() == 0, penstock.log
    penstock.configure(config)
    penstock.start()


def announce_without_sending(penstock):
    """Puts a record into the mirror's topic alone, so that its registration stays."""
    config = json.loads(penstock.config.read_text())
    pipelines = {n: dict(config["pipelines"][n]) for n in ["bulk", "mirror"]}
    pipelines["mirror"]["stages"] = [{"file": "unused"}]
    router = [{"send": pipelines["mirror"]["from"]}]
    penstock.configure(config | {"router": router, "pipelines": pipelines})
    penstock.start("--only", "bulk").push(put("awaited", 5, "slow"))
    assert penstock.stop() == 0, penstock.log
    penstock.configure(config)


def leave_marks(penstock):
    penstock.push(
        put("kept", 5, title="Pump"),
        put("deleted", 5, title="Valve"),
        put("tree", 5, parts=[{"title": "Seal"}, {"title": "Shaft"}, {"title": "Blade"}]),
        put("thing", 5, "things", heat=20),
        *(put(each, 5, "bulk") for each in OLD_IDS),
    )
    penstock.wait_idle()
    penstock.push({"id": "deleted", "source": "crm", "op": "delete", "seq": 6})
    assert penstock.request("POST", "/api/reset?source=restarted&by=3").status == 200
    penstock.wait_idle()


def leave_dead_letters(penstock, receiver):
    async def refuse(record):
        return 400 if record["id"].startswith("bad") else 200

    receiver.on_sink = refuse
    for name in ["bad-waiting", "bad-dropped"]:
        penstock.push(put(name, 5, title="Gasket"))
        penstock.wait_idle()
    assert penstock.request("POST", "/api/dead-letters/drop?id=bad-dropped").json["dropped"] == 1


def leave_notifications(penstock, subscriber):
    subscriber.answer = lambda _: 503
    broker = Broker(penstock)
    broker.put("hall", headers={"Fiware_Service": "shop"}, heat=17)
    broker.subscribe(subscriber)
    for heat in [1, 2]:
        broker.put("hall", heat=heat)
    wait_until(lambda: subscriber.attempts > 0, "a notification has failed")


def leave_registrations(penstock, subscriber):
    broker = Broker(penstock)
    broker.register(UNCALLED, ["pump"], ["flow"], provider={"supportedForwardingMode": "none"})
    valves = [{"id": ".*", "isPattern": "true", "type": "Valve"}]
    wish = {"entities": valves, "reference": subscriber.url, "duration": "P100Y"}
    broker.v1("registry/subscribeContextAvailability", wish, Fiware_Service="shop")


def limit_messages(topic):
    """So that a small attachment goes to the store."""
    admin = AdminClient(stored_data.kafka_settings())
    admin.create_topics([NewTopic(topic, 2, config={"max.message.bytes": "4000"})])[topic].result()


def tell(penstock, receiver, subscriber, site, merged_runs=False):
    write_files(penstock, FILES)
    site.pages = PAGES
    if "queue" in json.loads(penstock.config.read_text()):
        limit_messages(f"{penstock.env['NAME']}-docs")
    announce_without_sending(penstock)
    penstock.start()
    leave_marks(penstock)
    assert {*FILES, *(site.url + each for each in PAGES)} <= receiver.state().keys()
    if merged_runs:
        fill_ledger(penstock)
    leave_dead_letters(penstock, receiver)
    leave_notifications(penstock, subscriber)
    leave_registrations(penstock, subscriber)
    assert penstock.stop() == 0, penstock.log

    content = base64.b64encode(LARGE_TEXT.encode()).decode()
    penstock.start("--only", "bulk")
    penstock.push(*(put(f"unread-{i}", 1, title="Bolt") for i in range(10)))
    penstock.push(
        put("kept", 6, title="Pump", colour="red"),
        put("thing", 6, "things", age=1) | {"op": "patch"},
        put("large", 1, "docs") | {"attachments": {"content": content}},
    )
    assert penstock.stop() == 0, penstock.log


def make_fixture(scratch):
    numbers = set()
    for variant in ["embedded", "servers"]:
        name = f"t{uuid.uuid4().hex[:12]}"
        with (
            closing(Receiver()) as receiver,
            closing(Subscriber()) as subscriber,
            closing(Site()) as site,
        ):
            names = {"NAME": name, "RECEIVER": receiver.url, "SITE": site.url}
            config = configuration(on_servers=variant == "servers")
            penstock = Penstock(scratch / variant, config, names)
            try:
                tell(penstock, receiver, subscriber, site, merged_runs=variant == "embedded")
            finally:
                penstock.kill()
            numbers |= set(stored_data.formats_in(penstock).values())
            stored_data.save(scratch / "fixture" / variant, penstock, subscriber)
        with MongoClient(os.environ["MONGODB_URI"]) as client:
            for database in [name, f"{name}-shop"]:
                client.drop_database(database)
    folder = stored_data.FIXTURES / f"format-{max(numbers)}"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(scratch / "fixture", folder)
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(make_fixture(Path(temporary)))
