"""`/v2/registrations`, by Orion's API manual, on both stores."""

import re

import pytest
from bson import ObjectId
from harness import wait_until
from provider import entity

URL = "http://127.0.0.1/uncalled"
PROVIDED = {"entities": [{"id": "hall", "type": "Room"}, {"idPattern": ".*"}], "attrs": ["heat"]}
PLAIN = {"dataProvided": PROVIDED, "provider": {"http": {"url": URL}}}


def ids(listed):
    return [f"/registrations/{each['id']}" for each in listed]


def test_a_registration_is_shown_as_it_was_given_also_after_a_crash(broker):
    provider = {"http": {"url": URL}, "supportedForwardingMode": "query", "legacyForwarding": True}
    given = PLAIN | {"description": "Heat", "provider": provider}
    reply = broker.call("POST", "/registrations", given | {"expires": "2999-01-01T01:00:00+01:00"})
    assert reply.status == 201
    name = re.fullmatch("/v2/registrations/([0-9a-f]{24})", reply.headers["Location"])[1]
    shown = given | {"id": name, "expires": "2999-01-01T00:00:00.000Z", "status": "active"}
    broker.penstock.crash_and_restart()
    assert broker.get(f"/registrations/{name}") == shown
    assert broker.get("/registrations") == [shown]


def test_defaults_are_filled_in(broker):
    shown = broker.get(broker.register(URL, ["hall"]))
    assert shown.keys() == {"id", "dataProvided", "provider", "status"}
    assert shown["provider"]["supportedForwardingMode"] == "all"
    assert shown["provider"]["legacyForwarding"] is False


def test_a_deleted_registration_is_gone(broker):
    path = broker.register(URL, ["hall"])
    assert broker.call("DELETE", path).status == 204
    for method in ["GET", "DELETE"]:
        reply = broker.call(method, path)
        assert (reply.status, reply.json["error"]) == (404, "NotFound")
        assert broker.call(method, "/registrations/no-id").status == 400
    assert broker.get("/registrations") == []


def test_the_list_is_paged_by_age_and_narrowed_by_tenant_and_exact_path(broker):
    paths = ["/", "/north", "/north", "/north/hall"]
    made = [broker.register(URL, ["e"], headers={"Fiware_ServicePath": each}) for each in paths]
    other = broker.register(URL, ["e"], headers={"Fiware_Service": "shop"})
    reply = broker.do("GET", "/registrations?offset=1&limit=2&options=count")
    assert (ids(reply.json), reply.headers["Fiware-Total-Count"]) == (made[1:3], "4")
    assert ids(broker.get("/registrations", Fiware_ServicePath="/north")) == made[1:3]
    assert ids(broker.get("/registrations", Fiware_ServicePath="/")) == made[:1]
    assert ids(broker.get("/registrations", Fiware_Service="shop")) == [other]
    assert broker.call("GET", other).status == 404
    assert ids([broker.get(made[1], Fiware_ServicePath="/elsewhere")]) == [made[1]]


def test_a_bad_registration_is_refused_with_its_cause(make_broker):
    broker = make_broker(deny=["denied.example"])

    def providing(**members):
        return {"dataProvided": PROVIDED | members}

    def at(url, **members):
        return {"provider": {"http": {"url": url}, **members}}

    for change, cause in [
        ({"provider": {}}, "provider.http is missing"),
        ({"dataProvided": []}, "dataProvided"),
        (providing(entities=[]), "entities may not be empty"),
        (providing(entities=[{"type": "T"}]), "needs an id"),
        (providing(entities=[{"idPattern": "^hall"}]), "can only be .*"),
        (providing(entities=[{"id": "a", "typePattern": ".*"}]), "typePattern"),
        (providing(attrs=["a b"]), "attrs"),
        (at("ftp://127.0.0.1"), "provider.http.url"),
        (at(f"{URL}?key"), "cannot have a query"),
        (at("http://denied.example"), "denied.example"),
        (at(URL, supportedForwardingMode="some"), "all, query, update, none"),
        (at(URL, legacyForwarding="yes"), "legacyForwarding"),
        ({"expires": "soon"}, "ISO 8601"),
        ({"status": "paused"}, "status"),
        ({"description": "x" * 1025}, "1024"),
    ]:
        reply = broker.call("POST", "/registrations", PLAIN | change)
        assert (reply.status, reply.json["error"]) == (400, "BadRequest"), change
        assert cause in reply.json["description"]
    for path in ["/north/#", "/a,/b"]:
        assert broker.call("POST", "/registrations", PLAIN, Fiware_ServicePath=path).status == 400
    assert broker.get("/registrations") == []


def test_calls_to_its_provider_are_counted_and_outlast_a_stop(broker, make_provider):
    provider = make_provider(entity("hall", heat=1))
    path = broker.register(provider.url, ["hall"])
    broker.values("hall")
    assert broker.get(path)["forwardingInformation"].keys() == {
        "timesSent",
        "lastForwarding",
        "lastSuccess",
    }
    provider.answer = lambda _: (500, b"")
    broker.call("GET", "/entities/hall")
    assert broker.penstock.stop() == 0
    broker.penstock.start()
    seen = broker.get(path)["forwardingInformation"]
    assert seen["timesSent"] == 2
    assert seen["lastSuccess"] <= seen["lastFailure"] == seen["lastForwarding"]


def test_another_process_follows_a_registration_at_once(make_broker, mongodb, make_provider):
    first, second = make_broker(mongodb), make_broker(mongodb)
    assert second.call("GET", "/entities/hall").status == 404
    path = first.register(make_provider(entity("hall", heat=1)).url, ["hall"])
    assert second.values("hall") == {"heat": 1}
    first.do("DELETE", path)
    assert second.call("GET", "/entities/hall").status == 404


def test_a_registration_has_orions_layout(make_broker, mongodb, database):
    make_broker(mongodb).do("POST", "/registrations", PLAIN | {"expires": "2100-01-01"})
    stored = database.registrations.find_one({}, {"_id": False, "penstock": False})
    entities = [{"id": "hall", "type": "Room", "isPattern": False}, {"id": ".*", "isPattern": True}]
    offer = {"entities": entities, "attrs": [{"name": "heat", "type": ""}]}
    assert stored == {
        "expiration": 4102444800,
        "servicePath": "/",
        "status": "active",
        "format": "normalized",
        "fwdMode": "all",
        "contextRegistration": [offer | {"providingApplication": URL}],
    }


@pytest.mark.parametrize("flag", [False, "false"])
def test_orions_registrations_are_followed(make_broker, mongodb, database, make_provider, flag):
    provider = make_provider(entity("hall", heat=1))
    offer = {
        "entities": [{"id": "hall", "type": "T", "isPattern": flag}],
        "providingApplication": provider.url.removeprefix("http://"),
    }
    good = {"format": "normalized", "expiration": 9e18, "contextRegistration": [offer]}
    broken = [{"contextRegistration": 7}, {"contextRegistration": [{"entities": [1]}]}]
    database.registrations.insert_many([good, *broken, good | {"_id": "no ObjectId"}])
    database.registrations.create_index("contextRegistration.entities.id", name="by_id")
    broker = make_broker(mongodb)
    assert broker.get("/entities?options=keyValues") == [{"id": "hall", "type": "T", "heat": 1}]
    listed = broker.get("/registrations", Fiware_ServicePath="/")
    assert len(listed) == 3
    assert ObjectId(listed[0]["id"]) == good["_id"]
    assert "expires" not in listed[0]


def test_a_lookup_reads_only_the_registrations_of_its_entity(make_broker, mongodb, database):
    offers = (
        {"entities": [{"id": f"e{n}", "type": f"T{n}"}], "providingApplication": URL}
        for n in range(2000)
    )
    database.registrations.insert_many({"contextRegistration": [each]} for each in offers)
    broker = make_broker(mongodb)
    wait_until(lambda: len(database.registrations.index_information()) == 4, "they are indexed")
    database.command("profile", 2)
    assert broker.get("/entities?id=other") == broker.get("/entities?type=Other") == []
    reads = list(database.system.profile.find({"command.find": "registrations"}))
    assert len(reads) >= 2
    assert max(each["docsExamined"] for each in reads) <= 1


def test_a_query_of_an_unknown_tenant_creates_no_database(make_broker, mongodb, database):
    assert make_broker(mongodb).get("/entities", Fiware_Service="nobody") == []
    assert f"{database.name}-nobody" not in database.client.list_database_names()
