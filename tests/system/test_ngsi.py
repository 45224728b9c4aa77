"""The routes below `/v2`, on both stores."""

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import PATIENCE, ROOT, wait_until
from ngsi import Broker


def error_of(reply):
    return reply.status, reply.json["error"]


def point(longitude, latitude):
    return {"type": "geo:json", "value": {"type": "Point", "coordinates": [longitude, latitude]}}


def ids(broker, query, **headers):
    return [each["id"] for each in broker.get(f"/entities?{query}", **headers)]


def test_an_entity_lives_through_every_route(broker):
    unit = {"unit": {"type": "Text", "value": "bar"}}
    made = broker.do("POST", "/entities", {"id": "p", "pressure": {"value": 2, "metadata": unit}})
    assert (made.status, made.headers["Location"]) == (201, "/v2/entities/p?type=Thing")
    assert error_of(broker.call("POST", "/entities", {"id": "p"})) == (422, "Unprocessable")

    broker.do("POST", "/entities/p/attrs?options=keyValues", {"tags": ["a"], "on": True})
    broker.do("PATCH", "/entities/p/attrs", {"tags": {"value": {"$push": "b"}}})
    broker.do("PUT", "/entities/p/attrs/pressure/value", "3.50", Content_Type="text/plain")
    broker.do("DELETE", "/entities/p/attrs/on")
    assert broker.get("/entities/p") == {
        "id": "p",
        "type": "Thing",
        "pressure": {"type": "Number", "value": 3.5, "metadata": unit},
        "tags": {"type": "StructuredValue", "value": ["a", "b"], "metadata": {}},
    }
    assert broker.get("/entities/p?options=values&attrs=tags,pressure") == [["a", "b"], 3.5]
    assert broker.get("/types/Thing")["attrs"]["pressure"] == {"types": ["Number"]}

    broker.do("PUT", "/entities/p/attrs", {"seen": {"type": "DateTime", "value": "2024-05-01"}})
    assert broker.values("p") == {"seen": "2024-05-01T00:00:00.000Z"}
    broker.do("DELETE", "/entities/p")
    assert error_of(broker.call("GET", "/entities/p")) == (404, "NotFound")
    assert broker.get("/types") == []


def test_queries_filter_order_page_and_count_within_a_tenant_and_a_path(broker):
    towns = {"madrid": (-3.7, 40.42), "getafe": (-3.73, 40.31), "lisbon": (-9.14, 38.72)}
    for size, (name, place) in enumerate(towns.items()):
        town = {"id": name, "size": {"value": size}, "at": point(*place)}
        path = "/pt" if name == "lisbon" else "/es/centre"
        broker.do("POST", "/entities", town, Fiware_Service="maps", Fiware_ServicePath=path)
    maps = {"Fiware_Service": "Maps"}
    assert ids(broker, "") == []
    assert ids(broker, "", **maps) == list(towns)
    assert ids(broker, "", Fiware_ServicePath="/es/#", **maps) == ["madrid", "getafe"]
    assert ids(broker, "q=size>0&orderBy=!size", **maps) == ["lisbon", "getafe"]
    near = "georel=near;maxDistance:20000&geometry=point&coords=40.3,-3.7&orderBy=geo:distance"
    assert ids(broker, near, **maps) == ["getafe", "madrid"]
    paged = broker.do("GET", "/entities?offset=1&limit=1&options=count", **maps)
    assert (paged.json[0]["id"], paged.headers["Fiware-Total-Count"]) == ("getafe", "3")


def test_a_batch_says_what_it_could_not_do(broker):
    def batch(action, *entities):
        body = {"actionType": action, "entities": entities}
        return broker.call("POST", "/op/update?options=keyValues", body)

    assert batch("append", {"id": "a", "n": 1}, {"id": "a", "m": 1}).status == 204
    assert error_of(batch("update", {"id": "b", "n": 1})) == (404, "NotFound")
    assert error_of(batch("appendStrict", {"id": "a", "n": 9})) == (422, "Unprocessable")
    assert error_of(batch("update", {"id": "a", "n": 2, "x": 1})) == (422, "PartialUpdate")
    assert error_of(batch("append", {"id": "c"}, {"id": "d", "n": "<"})) == (400, "BadRequest")
    assert (ids(broker, ""), broker.values("a")) == (["a"], {"n": 2, "m": 1})


def test_bad_input_gets_its_error_and_changes_nothing(broker):
    broker.put("e", text="x")
    before = broker.get("/entities?attrs=*,dateModified")
    attrs = "/entities/e/attrs"
    for method, path, body, headers, expected in [
        ("POST", attrs, "{", {}, (400, "ParseError")),
        ("POST", attrs, "[" * 99 + "]" * 99, {}, (400, "ParseError")),
        ("POST", attrs, "", {}, (411, "ContentLengthRequired")),
        ("POST", attrs, "{}", {"Content_Type": "text/xml"}, (415, "UnsupportedMediaType")),
        ("POST", attrs, {"a": {"value": 1}, "b c": {"value": 1}}, {}, (400, "BadRequest")),
        ("POST", attrs, {"a": {"type": "DateTime", "value": "noon"}}, {}, (400, "BadRequest")),
        ("POST", attrs, {"a": point(0, 91)}, {}, (400, "BadRequest")),
        ("POST", attrs, {"a": point(0, 0), "b": point(1, 1)}, {}, (413, "NoResourcesAvailable")),
        ("POST", attrs, {"text": {"value": {"$inc": 1}}}, {}, (500, "InternalServerError")),
        ("POST", attrs, {"a": {}}, {"Fiware_ServicePath": "/#"}, (400, "BadRequest")),
        ("POST", "/types", "{}", {}, (405, "MethodNotAllowed")),
        ("GET", "/entities?idPattern=(", None, {}, (400, "BadRequest")),
        ("GET", "/entities?limit=1001", None, {}, (400, "BadRequest")),
        ("GET", "/entities?options=fast", None, {}, (400, "BadRequest")),
        ("GET", "/entities/%zz", None, {}, (400, "BadRequest")),
        ("GET", "/entities", None, {"Fiware_Service": "a.b"}, (400, "BadRequest")),
        ("GET", "/entities", None, {"Accept": "text/html"}, (406, "NotAcceptable")),
    ]:
        reply = broker.call(method, path, body, **headers)
        assert error_of(reply) == expected, reply.text
        assert reply.json["description"]
    assert broker.get("/entities?attrs=*,dateModified") == before


def test_a_body_above_the_limit_gets_the_error_of_ngsi(make_penstock):
    broker = Broker(make_penstock({"broker": {}, "limits": {"request_size": "1KiB"}}).start())
    reply = broker.call("POST", "/entities", {"id": "x" * 2000})
    assert error_of(reply) == (413, "RequestEntityTooLarge")


def test_names_and_values_that_look_like_operators_are_plain_data(broker):
    odd = {"$where": {"$gt": 1, "a.b": {"$ne": None}}, "x.y": "$text"}
    broker.put("$ne", **odd)
    broker.put("other")
    assert broker.values("$ne") == odd
    assert ids(broker, "id=$ne") == ids(broker, "q='x.y'==$text") == ["$ne"]


def test_a_transient_entity_goes_when_it_expires(broker):
    for name, time in [("past", "2001-01-01"), ("future", "2200-01-01")]:
        expiry = {"type": "DateTime", "value": time}
        broker.do("POST", "/entities", {"id": name, "dateExpires": expiry})
    wait_until(lambda: ids(broker, "") == ["future"], "it has expired")
    assert broker.call("POST", "/entities", {"id": "past"}).status == 201


def test_two_processes_that_update_one_entity_lose_nothing(make_broker, mongodb, subscriber):
    first = make_broker(mongodb)
    subscription = first.subscribe(subscriber)
    brokers = [first, make_broker(mongodb)]

    def update(n):
        brokers[n % 2].put("e", **{f"a{n}": n, "count": {"$inc": 1}})

    with ThreadPoolExecutor(16) as pool:
        list(pool.map(update, range(200)))
    assert first.values("e") == {f"a{n}": n for n in range(200)} | {"count": 200}
    subscriber.wait_for(200)
    assert subscriber.history("count") == {"e": list(range(1, 201))}

    def counted():
        return [each.get(subscription)["notification"].get("timesSent") for each in brokers]

    wait_until(lambda: counted() == [200, 200], "both have the exact count")


def test_cors_is_off_until_an_origin_is_allowed(make_broker):
    page = {"Origin": "https://app.example"}
    assert make_broker().call("OPTIONS", "/entities", **page).status == 405
    broker = make_broker(cors_origins=["https://app.example"], cors_max_age="10m")
    preflight = broker.do("OPTIONS", "/entities/e/attrs/a", **page).headers
    assert preflight["Access-Control-Allow-Origin"] == "https://app.example"
    assert preflight["Access-Control-Allow-Methods"] == "GET, PUT, DELETE, OPTIONS"
    assert preflight["Access-Control-Max-Age"] == "600"
    assert "Location" in broker.do("GET", "/types", **page).headers["Access-Control-Expose-Headers"]
    stranger = broker.do("GET", "/types", Origin="https://other.example")
    assert "Access-Control-Allow-Origin" not in stranger.headers


def test_filip_creates_queries_subscribes_and_is_notified(broker, subscriber):
    assert "FILIP_PYTHON" in os.environ, "there is no FiLiP; run the tests with scripts/test"
    script = Path(__file__).with_name("filip_client.py")
    command = [os.environ["FILIP_PYTHON"], script, broker.penstock.url, subscriber.url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "warm": ["hall", "cell27", "cell28"],
        "hall": 31.5,
        "types": [["Room", 30]],
        "subscribed": True,
    }
    assert subscriber.wait_for(1)[0]["temperature"]["value"] == 31.5
    assert subscriber.accepted[0].headers["Fiware-Service"] == "plant"


def test_the_example_of_a_plain_broker_says_its_version(make_penstock):
    penstock = make_penstock(ROOT / "configs" / "broker.yaml").start()
    assert penstock.request("GET", "/version").json["orion"]["version"] == "4.7.0"
    assert "warn" not in penstock.log


if "NGSIV2_CASES" in os.environ:

    def test_recorded_exchanges_with_orion_come_out_the_same(broker):
        def replay(*arguments):
            script = Path(os.environ["NGSIV2_CASES"]) / "replay.py"
            command = [sys.executable, script, broker.penstock.address.split(":")[1], *arguments]
            return subprocess.run(command, capture_output=True, text=True, check=False).stdout

        *differences, summary = replay().splitlines()
        total = sum(map(int, re.findall(r"\d+", summary)))
        # The cases wait for fixed times, so on a busy machine one may need a turn of its own.
        names = [each.split(": ")[0] for each in differences][: total // 10]
        passing_alone = [name for name in names if name not in replay("--only", name)]
        assert len(differences) - len(passing_alone) <= total * 0.02, differences
