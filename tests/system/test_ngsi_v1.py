"""NGSIv1's standard operations on entities, by the manuals of Orion 1.15, on both stores."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from harness import wait_until
from provider import entity

OK = {"code": "200", "reasonPhrase": "OK"}
ROOMS = {"type": "Room", "isPattern": "true", "id": "^h"}


def name(own, kind="Room"):
    return {"type": kind, "isPattern": "false", "id": own}


def element(own, **values):
    attributes = [{"name": k, "type": "float", "value": v} for k, v in values.items()]
    return name(own) | ({"attributes": attributes} if values else {})


def responses(*elements):
    return {"contextResponses": [{"contextElement": each, "statusCode": OK} for each in elements]}


def update(broker, action, *elements, **headers):
    body = {"contextElements": elements, "updateAction": action}
    return broker.v1("updateContext", body, **headers)


def query(broker, *entities, url="", **members):
    return broker.v1(f"queryContext{url}", {"entities": entities, **members})


def ids(answer):
    return [each["contextElement"]["id"] for each in answer.get("contextResponses", [])]


def codes(answer):
    return [each["statusCode"]["code"] for each in answer["contextResponses"]]


def subscribe(broker, subscriber, **members):
    body = {"entities": [ROOMS], "reference": subscriber.url, **members}
    return broker.v1("subscribeContext", body)["subscribeResponse"]


def on_change(*names):
    return [{"type": "ONCHANGE", "condValues": names}]


@pytest.fixture
def rooms(broker):
    update(broker, "APPEND", element("hall", heat="23", light="7"), element("hut", heat="21"))
    return broker


def test_an_update_is_acknowledged_without_its_values_and_seen_by_both_versions(broker):
    given = element("hall", heat="23", light="7")
    assert update(broker, "APPEND", given) == responses(element("hall", heat="", light=""))
    assert update(broker, "UPDATE", element("hall", heat="26")) == responses(
        element("hall", heat="")
    )
    assert query(broker, name("hall")) == responses(element("hall", heat="26", light="7"))
    assert broker.values("hall") == {"heat": "26", "light": "7"}
    broker.do("PATCH", "/entities/hall/attrs", {"heat": {"type": "float", "value": {"a": [1]}}})
    assert query(broker, name("hall")) == responses(element("hall", heat={"a": [1]}, light="7"))


def test_each_action_means_what_it_does_in_ngsiv2(rooms):
    answer = update(rooms, "APPEND_STRICT", element("hall", heat="0", noise="1"))
    assert codes(answer) == ["472"]
    assert answer["contextResponses"][0]["contextElement"] == element("hall", heat="")
    assert rooms.values("hall") == {"heat": "23", "light": "7", "noise": "1"}

    elements = [element("hut", heat="2"), element("hut", new="1"), element("absent", heat="1")]
    assert codes(update(rooms, "UPDATE", *elements)) == ["200", "472", "404"]
    assert rooms.values("hut") == {"heat": "2"}
    assert codes(update(rooms, "REPLACE", element("hut", light="3"))) == ["200"]
    assert rooms.values("hut") == {"light": "3"}
    assert codes(update(rooms, "DELETE", element("hall", heat=""), element("hut"))) == ["200"] * 2
    assert query(rooms, ROOMS) == responses(element("hall", light="7", noise="1"))


def test_metadata_add_up_and_a_type_that_is_left_out_stays(rooms):
    metadata = [{"name": each, "type": "float", "value": "0.8"} for each in ["accuracy", "average"]]
    for each in [metadata[:1], metadata[1:], []]:
        heat = {"name": "heat", "value": "1", "metadatas": each}
        assert codes(update(rooms, "UPDATE", name("hut", "") | {"attributes": [heat]})) == ["200"]
    heat = {"type": "float", "value": "1", "metadatas": metadata}
    as_list, as_object = [heat | {"name": "heat"}], {"heat": heat}
    assert query(rooms, name("hut")) == responses(name("hut") | {"attributes": as_list})
    answer = query(rooms, name("hut"), url="?attributeFormat=object")
    assert answer == responses(name("hut") | {"attributes": as_object})


def test_a_query_picks_by_pattern_type_and_attribute(rooms):
    update(rooms, "APPEND", name("hall", "Space"))
    both = responses(element("hall", heat="23"), element("hut", heat="21"))
    assert query(rooms, ROOMS, attributes=["heat"]) == both
    assert query(rooms, name("hall"), name("hut"), attributes=["heat"]) == both
    assert ids(query(rooms, ROOMS, attributes=["light"])) == ["hall"]
    assert ids(query(rooms, name("hall", ""))) == ["hall", "hall"]
    none = {"errorCode": {"code": "404", "reasonPhrase": "No context elements found"}}
    assert query(rooms, name("absent")) == query(rooms, name("hut"), attributes=["light"]) == none


def test_a_query_is_paged_and_counted(rooms):
    answer = query(rooms, ROOMS, url="?limit=1&offset=1&details=on")
    assert (ids(answer), answer["errorCode"]) == (["hut"], OK | {"details": "Count: 2"})
    assert ids(query(rooms, ROOMS, url="?orderBy=heat")) == ["hut", "hall"]
    beyond = query(rooms, ROOMS, url="?offset=9&details=on")["errorCode"]
    assert beyond["code"] == "404"
    assert beyond["details"] == "Number of matching entities: 2. Offset is 9"


def test_a_restriction_filters(broker):
    for own, size, place in [("h1", 1, "1, 1"), ("h2", 2, "2, 2"), ("h9", 9, "9, 9")]:
        attributes = [
            {"name": "size", "value": size, "metadatas": [{"name": "age", "value": -size}]},
            {"name": "place", "type": "geo:point", "value": place},
        ]
        update(broker, "APPEND", name(own) | {"attributes": attributes})
    corners = [(0, 0), (0, 6), (6, 6), (6, 0)]
    square = {"vertices": [{"latitude": str(a), "longitude": str(b)} for a, b in corners]}
    circle = {"centerLatitude": "1", "centerLongitude": "1", "radius": "1000"}
    near = {"georel": ["near", "minDistance:500000"], "geometry": "point", "coords": [[1, 1]]}
    for scopes, expected in [
        ([("StringQuery", "size>1"), ("StringQuery", "size<9")], ["h2"]),
        ([("StringQuery::Metadata", "size.age<-5")], ["h9"]),
        ([("Location", {"polygon": square})], ["h1", "h2"]),
        ([("Location", {"polygon": square | {"inverted": "true"}})], ["h9"]),
        ([("Location", {"circle": circle})], ["h1"]),
        ([("Location", {"circle": circle | {"inverted": "true"}})], ["h2", "h9"]),
        ([("Location::NGSIv2", near)], ["h9"]),
        ([("Filter::Existence", "entity::type")], ["h1", "h2", "h9"]),
    ]:
        restriction = {"scopes": [{"type": f"FIWARE::{t}", "value": v} for t, v in scopes]}
        assert sorted(ids(query(broker, ROOMS, restriction=restriction))) == expected


def test_tenants_and_service_paths_apply(broker):
    place = {"Fiware_Service": "shop", "Fiware_ServicePath": "/north"}
    update(broker, "APPEND", element("hall"), **place)
    body = {"entities": [ROOMS]}
    assert ids(broker.v1("queryContext", body, **place)) == ["hall"]
    assert ids(broker.v1("queryContext", body, **place | {"Fiware_ServicePath": "/south"})) == []
    assert ids(broker.v1("queryContext", body)) == []


def test_types_are_listed_with_their_attributes(rooms):
    update(rooms, "APPEND", name("van", "Car"))
    room = {"name": "Room", "attributes": ["heat", "light"]}
    listed = rooms.v1("contextTypes", Content_Type="application/json")
    assert listed == {"types": [{"name": "Car"}, room], "statusCode": OK}
    assert rooms.v1("contextTypes?collapse=true&offset=1")["types"] == [{"name": "Room"}]
    assert rooms.v1("contextTypes/Room") == room | {"statusCode": OK}
    assert rooms.v1("contextTypes/Other")["statusCode"]["code"] == "404"
    assert rooms.v1("contextTypes", Fiware_Service="empty")["statusCode"]["code"] == "404"


def test_a_subscriber_hears_of_the_present_state_and_then_of_changes(rooms, subscriber):
    wish = {"entities": [name("hall")], "attributes": ["heat"], "duration": "P1M"}
    answer = subscribe(rooms, subscriber, notifyConditions=on_change("light"), **wish)
    own = answer["subscriptionId"]
    assert answer == {"duration": "P1M", "subscriptionId": own}
    for each in [{"heat": "27"}, {"light": "8"}, {"light": "8"}, {"heat": "28", "light": "9"}]:
        update(rooms, "UPDATE", element("hut", heat="0"), element("hall", **each))
    assert subscriber.wait_for_bodies(3) == [
        {"subscriptionId": own, "originator": "localhost", **responses(element("hall", heat=heat))}
        for heat in ["23", "27", "28"]
    ]

    ended = rooms.v1("unsubscribeContext", {"subscriptionId": own})
    assert ended == {"subscriptionId": own, "statusCode": OK}
    update(rooms, "UPDATE", element("hall", light="0"))
    rooms.penstock.wait_idle()
    assert len(subscriber.unique()) == 3
    assert rooms.v1("unsubscribeContext", {"subscriptionId": own})["statusCode"]["code"] == "404"


def test_throttling_holds_back_changes_but_no_initial_notification(rooms, subscriber):
    subscribe(rooms, subscriber, throttling="PT1H")
    update(rooms, "UPDATE", element("hall", heat="0"))
    rooms.penstock.wait_idle()
    assert sorted(ids(each) for each in subscriber.wait_for_bodies(2)) == [["hall"], ["hut"]]


def test_a_subscription_is_one_of_ngsiv2_and_can_be_updated(broker, subscriber):
    reference = subscriber.url.removeprefix("http://")
    answer = subscribe(broker, subscriber, reference=reference, throttling="PT1M5S")
    own = {"subscriptionId": answer["subscriptionId"]}
    assert answer == own | {"duration": "PT24H", "throttling": "PT1M5S"}

    def shown():
        return broker.get(f"/subscriptions/{own['subscriptionId']}")

    def days_left():
        left = datetime.fromisoformat(shown()["expires"]) - datetime.now(UTC)
        return round(left / timedelta(days=1))

    def change(**members):
        return broker.v1("updateContextSubscription", own | members)

    assert (days_left(), shown()["throttling"]) == (1, 65)
    assert shown()["notification"]["attrsFormat"] == "legacy"
    assert shown()["notification"]["http"] == {"url": subscriber.url}
    assert change(duration="P1Y2M1W3D") == {"subscribeResponse": own | {"duration": "P1Y2M1W3D"}}
    filters = {"scopes": [{"type": "FIWARE::StringQuery", "value": "light"}]}
    change(notifyConditions=on_change("heat"), restriction=filters, throttling="PT0S")
    assert days_left() == 435
    assert "throttling" not in shown()
    subject = shown()["subject"]
    assert subject["entities"] == [{"idPattern": "^h", "type": "Room"}]
    assert subject["condition"]["attrs"] == ["heat"]
    assert subject["condition"]["expression"] == {"q": "light"}
    change(duration="PT0S")
    assert shown()["status"] == "expired"
    assert change(subscriptionId="0" * 24)["subscribeError"]["errorCode"]["code"] == "404"


def test_a_subscription_of_ngsiv2_can_ask_for_the_old_form(broker, subscriber):
    broker.subscribe(subscriber, notification={"attrsFormat": "legacy"})
    broker.penstock.crash_and_restart()
    update(broker, "APPEND", element("hall", heat="1"))
    assert ids(subscriber.wait_for_bodies(1)[0]) == ["hall"]


def test_notifications_federate_two_brokers(make_broker, store):
    source, mirror = make_broker(), make_broker(store)
    reference = f"{mirror.penstock.url}/v1/notifyContext"
    source.v1("subscribeContext", {"entities": [ROOMS], "reference": reference})
    update(source, "APPEND", element("hall", heat="23"))
    expected = responses(element("hall", heat="23"))
    wait_until(lambda: query(mirror, ROOMS) == expected, "the mirror has it")
    assert mirror.v1("notifyContext", {"subscriptionId": "1", **expected}) == {"responseCode": OK}
    assert mirror.v1("notifyContext", expected, status=400)["responseCode"]["code"] == "400"


def test_requests_of_ngsiv1_are_forwarded_too(broker, make_provider):
    provider = make_provider(entity("hall", "Room", heat=16))
    broker.register(provider.url, [{"id": "hall", "type": "Room"}], ["heat"])
    (found,) = query(broker, name("hall"), attributes=["heat"])["contextResponses"]
    assert found["contextElement"]["attributes"] == [
        {"name": "heat", "type": "Number", "value": 16}
    ]
    assert codes(update(broker, "UPDATE", element("hall", heat="1"))) == ["200"]
    assert provider.bodies()[1]["entities"][0]["heat"] == {"type": "float", "value": "1"}
    provider.answer = lambda _: (500, b"")
    (failed,) = update(broker, "UPDATE", element("hall", heat="1"))["contextResponses"]
    assert failed["statusCode"]["code"] == "404"
    assert "answered 500" in failed["statusCode"]["details"]


def test_a_fault_of_an_operation_is_told_in_the_body(make_broker):
    broker = make_broker()

    def appending(*elements):
        return {"contextElements": [element("fine"), *elements], "updateAction": "APPEND"}

    def with_attribute(**members):
        return appending(name("hall") | {"attributes": [members]})

    wish = {"entities": [ROOMS], "reference": "http://127.0.0.1/uncalled"}
    odd_scope = {"scopes": [{"type": "FIWARE::Odd", "value": ""}]}
    durations = ["1M", "P", "PT", "P1S", "PT1.5S", "P-1D", "P1D1Y", "P1001Y", "P" + "9" * 30 + "D"]
    for path, body, cause in [
        ("updateContext", "{", "cannot be read"),
        ("updateContext", [], "the body"),
        ("updateContext", appending() | {"updateAction": "MERGE"}, "updateAction must be"),
        ("updateContext", {"updateAction": "APPEND"}, "contextElements is missing"),
        ("updateContext", appending(ROOMS), "contextElements[1].isPattern"),
        ("updateContext", appending(element("hall", heat="<b>")), "heat"),
        ("updateContext", with_attribute(name="id", value="x"), "cannot be `id`"),
        ("updateContext", with_attribute(name="heat"), "attributes[0].value is missing"),
        ("queryContext", {"entities": []}, "may not be empty"),
        ("queryContext", {"entities": [ROOMS | {"id": "("}]}, "("),
        ("queryContext", {"entities": [ROOMS | {"isPattern": "maybe"}]}, "true or false"),
        ("queryContext", {"entities": [ROOMS], "restriction": odd_scope}, "not supported"),
        ("queryContext?details=yes", {"entities": [ROOMS]}, "on or off"),
        ("subscribeContext", {"entities": [ROOMS]}, "reference is missing"),
        ("subscribeContext", wish | {"reference": "mqtt://127.0.0.1"}, "reference"),
        ("subscribeContext", wish | {"notifyConditions": [{"type": "ONVALUE"}]}, "ONCHANGE"),
        *(("subscribeContext", wish | {"duration": each}, "ISO 8601") for each in durations),
    ]:
        answer = broker.v1(path, body)
        status = answer["subscribeError"]["errorCode"] if "subs" in path else answer["errorCode"]
        assert (status["code"], status["reasonPhrase"]) == ("400", "Bad Request"), body
        assert cause in status["details"]
    assert broker.get("/entities") == broker.get("/subscriptions") == []


def test_a_fault_of_http_has_its_status(make_broker):
    broker = make_broker()
    body = json.dumps({"entities": [ROOMS]})
    for path, given, headers, status in [
        ("queryContext", None, {}, 405),
        ("queryContext", body, {"Content_Type": "application/xml"}, 415),
        ("queryContext", body, {"Accept": "application/xml"}, 406),
        ("queryContext", body, {"Fiware_Service": "no-name"}, 400),
        ("contextEntities", None, {}, 400),
    ]:
        assert broker.v1(path, given, status, **headers)["orionError"]["code"] == str(status)


def test_an_outage_of_the_store_has_its_status(make_broker, mongodb, proxy):
    broker = make_broker(mongodb)
    proxy.is_cut = True
    assert update(broker, "APPEND", element("hall"), status=503)["orionError"]["code"] == "503"
