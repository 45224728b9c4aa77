"""docs/openapi.yaml against a running server."""

import json
import re
from urllib.parse import urlencode

import yaml
from harness import ROOT, wait_until
from jsonschema import Draft202012Validator
from ngsi import Broker
from openapi_spec_validator import validate
from receiver import Latch

DESCRIPTION = yaml.safe_load((ROOT / "docs" / "openapi.yaml").read_text())
OPERATIONS = {
    own["operationId"]: (method.upper(), path, own)
    for path, methods in DESCRIPTION["paths"].items()
    for method, own in methods.items()
}


def strict(part):
    """With its references resolved, and so that a member which it does not describe is a fault."""
    if isinstance(part, list):
        return [strict(each) for each in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        kind, name = part["$ref"].split("/")[2:]
        return strict(DESCRIPTION["components"][kind][name])
    closed = {"additionalProperties": False} if "properties" in part else {}
    return closed | {key: strict(each) for key, each in part.items()}


class Client:
    """Makes only requests that the description allows, and holds each answer to it."""

    def __init__(self, penstock):
        self.penstock = penstock
        self.answered = set()

    def call(self, name, status=200, body=None, headers=None, **parameters):
        method, path, operation = OPERATIONS[name]
        operation = strict(operation)
        described = {each["name"]: each for each in operation.get("parameters", [])}
        assert parameters.keys() <= described.keys()
        query = {k: v for k, v in parameters.items() if described[k]["in"] == "query"}
        target = f"{path.format(**parameters)}?{urlencode(query)}"
        reply = self.penstock.request(method, target, body and json.dumps(body), headers)
        assert reply.status == status, reply.text
        response = operation["responses"].get(str(status), operation["responses"]["default"])
        Draft202012Validator(response["content"]["application/json"]["schema"]).validate(reply.json)
        assert reply.headers["Content-Type"].startswith("application/json")
        assert response.get("headers", {}).keys() <= reply.headers.keys()
        if body and status < 300:
            content = operation["requestBody"]["content"]
            Draft202012Validator(content["application/json"]["schema"]).validate(body)
        self.answered.add((name, status))
        return reply.json


def test_it_is_valid_and_has_every_route_that_the_server_names(pipeline):
    validate(DESCRIPTION)
    penstock = pipeline([{"file": "out"}])
    assert DESCRIPTION["info"]["version"] == penstock.status()["version"]
    named = set(re.findall(r"/api/[\w-]+", penstock.request("GET", "/api/none").json["error"]))
    assert named - {"/api/none"} == {re.match(r"/api/[\w-]+", p)[0] for p in DESCRIPTION["paths"]}


def check_reading(client, letter):
    assert client.call("pipelines")["pipelines"][0]["stages"][0]["counts"]
    assert client.call("indexes")["indexes"]
    assert client.call("search", index="default", q="pump", limit=5, offset=0)["hits"]
    assert client.call("search", index="default", attributes="false")["hits"]
    client.call("search", 404, index="other")
    client.call("search", 400, index="default", limit=10001)
    assert client.call("trace", id="a", limit=1000)["pipelines"]["p"]["mark"]
    assert client.call("trace", id="bad")["dead_letters"]
    client.call("trace", 400, id="a", limit=1001)
    cursor = client.call("changes")["next"]
    Broker(client.penstock).put("hall")
    assert client.call("changes", since=cursor, kinds="updated", tenants="", timeout=300)["events"]
    client.call("changes", 400, timeout=301)
    client.call("listDeadLetters", 400, limit=1001)
    assert client.call("showDeadLetter", handle=letter["handle"]) == letter
    client.call("showDeadLetter", 400, handle="none")


def check_operating(client, letter):
    assert client.call("replayDeadLetters", id="bad", force="true")["replayed"] == 1
    client.penstock.wait_idle()
    assert client.call("dropDeadLetters", all="true")["dropped"] == 1
    assert client.call("replayDeadLetters", handles=letter["handle"])["refusals"]
    client.call("showDeadLetter", 404, handle=letter["handle"])
    client.call("resend", 202, agents="docs")
    client.call("resend", 404, agents="other")
    client.call("reset", source="crm", by=2)
    for name in ["replayDeadLetters", "dropDeadLetters", "resend", "reset"]:
        client.call(name, 400)
    client.call("reload")
    client.penstock.config.write_text("{")
    client.call("reload", 400)


def test_every_operation_answers_as_described(pipeline, back_ends, receiver, tmp_path):
    async def refuse(record):
        return 400 if record["id"] == "bad" else 200

    (tmp_path / "docs").mkdir()
    latch = Latch()
    receiver.on_enrich, receiver.on_sink = latch.then({}), refuse
    stages = ["register", receiver.http, "resequence", receiver.webhook, "search_index"]
    agents = {"docs": {"files": str(tmp_path / "docs")}}
    client = Client(pipeline(stages, agents=agents, limits={"request_size": "4KiB"}, **back_ends))

    whole = {"id": "a", "op": "put", "seq": 2, "epoch": 0, "source": "crm", "annotations": {}}
    whole |= {"attributes": {"title": "Pump"}, "attachments": {"content": "SGk="}}
    client.call("push", 202, whole, options="flowControl")
    client.call("push", 202, [{"id": "a", "seq": 1}, {"id": "bad"}, {"id": 7, "op": "delete"}])
    client.call("push", 400, {"name": "a"})
    client.call("push", 413, {"id": "a" * 5000})
    client.call("push", 415, whole, {"Content-Encoding": "gzip"})
    wait_until(lambda: client.call("status")["pipelines"]["p"]["oldest"], "records wait")
    assert client.call("trace", id="a")["pipelines"]["p"]["versions"]
    latch.open()
    wait_until(lambda: client.call("status")["idle"], "it is idle")
    filters = {"pipeline": "p", "stage": "webhook", "id": "bad", "reason": "400"}
    (letter,) = client.call("listDeadLetters", limit=1000, **filters)["dead_letters"]
    check_reading(client, letter)
    check_operating(client, letter)

    described = {(n, s) for n, (*_, own) in OPERATIONS.items() for s in own["responses"]}
    unseen = described - {(name, str(status)) for name, status in client.answered}
    # These need a backlog, an outage and a second process, and have tests of their own.
    assert {each for each in unseen if each[1] != "default"} == {
        ("push", "429"),
        ("push", "503"),
        ("resend", "409"),
    }


def test_each_operation_needs_the_scope_that_it_names(pipeline):
    tokens = {scope: f"{scope}-0123456789abcdef" for scope in ["push", "read", "admin"]}
    access = {"tokens": [{"token": token, "scopes": scope} for scope, token in tokens.items()]}
    penstock = pipeline([{"file": "out"}], access=access)
    for name, (method, path, operation) in OPERATIONS.items():
        Client(penstock).call(name, 401, **dict.fromkeys(re.findall(r"{(\w+)}", path), "x"))
        for scope, token in tokens.items():
            reply = penstock.request(method, path, None, {"Authorization": f"Bearer {token}"})
            assert (reply.status != 403) == (scope in ["admin", operation["x-scope"]]), name
