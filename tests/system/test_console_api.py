"""The routes that the console stands on, without a browser."""

import pytest
from harness import ROOT, wait_until
from receiver import Latch

FILES = sorted(
    each for each in (ROOT / "app" / "console").iterdir() if each.suffix not in {".cpp", ".hpp"}
)
TOKEN = "a-token-that-may-read"


def test_the_program_holds_each_file_and_serves_it_without_a_token(make_penstock):
    penstock = make_penstock({"access": {"tokens": [{"token": TOKEN, "scopes": "read"}]}}).start()
    assert len(FILES) > 10
    for file in FILES:
        path = "/" if file.name == "index.html" else f"/console/{file.name}"
        reply = penstock.request("GET", path)
        assert (reply.status, reply.text) == (200, file.read_text())
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert reply.headers["Content-Security-Policy"].startswith("default-src 'none';")

    for path in ("/api/pipelines", "/api/indexes", "/console/../api/status", "/console/x.js"):
        assert penstock.request("GET", path).status == 401


@pytest.mark.parametrize("path", ["/console/", "/console/route.cpp", "/console/index.html"])
def test_nothing_else_is_below_console(make_penstock, path):
    reply = make_penstock({}).start().request("GET", path)
    assert reply.status == 404
    assert "the console at /" in reply.json["error"]


def test_pipelines_are_described_in_the_order_of_the_flow(make_penstock, receiver):
    pipelines = {
        "last": {"from": "clean", "stages": ["resequence", receiver.webhook]},
        "first": {
            "from": "raw",
            "stages": ["register", {"publish": {"topic": "clean"}}],
        },
    }
    router = [{"when": "source==crm", "send": "raw"}]
    penstock = make_penstock({"router": router, "pipelines": pipelines}).start("--only", "router")
    found = penstock.request("GET", "/api/pipelines").json

    def stage(name, role, *topics):
        return {"name": name, "role": role, "when": None, "publishes": [*topics], "counts": None}

    assert found["process"] == penstock.status()["process"]
    assert found["router"] == [{"when": "source==crm", "send": ["raw"]}]
    first = [
        stage("register", "work"),
        stage("relay", "order"),
        stage("publish", "target", "clean"),
    ]
    last = [stage("resequence", "order"), stage("webhook", "target")]
    assert found["pipelines"] == [
        {"name": "first", "topic": "raw", "stages": first},
        {"name": "last", "topic": "clean", "stages": last},
    ]


def test_each_stage_has_its_counts(pipeline, receiver):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    penstock = pipeline([{"filter": "n>0"}, {"http": receiver.http["http"] | {"when": "n<3"}}])

    def stages():
        return penstock.request("GET", "/api/pipelines").json["pipelines"][0]["stages"]

    penstock.push(*({"id": n, "attributes": {"n": n}} for n in range(4)))
    wait_until(lambda: stages()[1]["counts"]["in_flight"] == 2, "two records are at http")
    latch.open()
    penstock.wait_idle()

    selected, called = stages()
    zeros = dict.fromkeys(
        ["in_flight", "superseded", "failed", "abandoned", "retried", "cached"], 0
    )
    assert called["when"] == "n<3"
    assert called["counts"].pop("seconds") > selected["counts"].pop("seconds") >= 0
    assert selected["counts"] == zeros | {"in": 4, "out": 3, "filtered": 1}
    assert called["counts"] == zeros | {"in": 2, "out": 2, "filtered": 0}


def test_indexes_are_listed_by_name(pipeline):
    penstock = pipeline(["register", "resequence", {"search_index": "b"}, {"search_index": "a"}])
    listed = penstock.request("GET", "/api/indexes").json
    assert listed == {"indexes": [{"name": "a"}, {"name": "b"}]}
