"""What the manual of NGSIv2 says, feature by feature, on both stores."""

import json
from urllib.parse import quote

from harness import wait_until
from test_ngsi import error_of, ids

BAD_REQUEST = (400, "BadRequest")


def nested(levels):
    return json.loads("[" * levels + "]" * levels)


def batch(broker, action, *entities, **headers):
    return broker.call(
        "POST", "/op/update", {"actionType": action, "entities": entities}, **headers
    )


def test_the_root_lists_the_entry_points(make_broker):
    assert make_broker().get("")["entities_url"] == "/v2/entities"


def test_a_value_may_nest_fifty_levels_wherever_it_is_given(broker):
    def entity(value, metadatum):
        return {"id": "e", "a": {"value": value, "metadata": {"m": {"value": metadatum}}}}

    assert batch(broker, "append", entity(nested(50), nested(50))).status == 204
    for reply in [
        broker.call("POST", "/entities?options=upsert", entity(nested(51), 1)),
        broker.call("POST", "/entities?options=upsert", entity(1, nested(51))),
        broker.call("PUT", "/entities/e/attrs/a/value", nested(51)),
    ]:
        assert error_of(reply) == (400, "ParseError")
    assert broker.values("e") == {"a": nested(50)}


def test_a_bare_value_is_checked_by_the_type_and_metadata_that_it_keeps(broker):
    expiry = {"type": "DateTime", "value": "2200-01-01"}
    entity = {
        "id": "e",
        "typed": {"type": "TextUnrestricted"},
        "flagged": {"metadata": {"TextUnrestricted": {"value": True}}},
        "plain": {},
        "dateExpires": expiry,
    }
    broker.do("POST", "/entities", entity)

    def put(name, text):
        path = f"/entities/e/attrs/{name}/value"
        return broker.call("PUT", path, text, Content_Type="text/plain").status

    assert [put(name, '"(a)"') for name in ["typed", "flagged", "plain"]] == [204, 204, 400]
    assert put("dateExpires", "null") == 400
    assert broker.values("e") == {"typed": "(a)", "flagged": "(a)", "plain": None}
    no_date = broker.call("PUT", "/entities/e/attrs/dateExpires", expiry | {"value": None})
    assert error_of(no_date) == BAD_REQUEST


def test_a_batch_delete_ignores_the_values(broker):
    expiry = {"type": "DateTime", "value": "2200-01-01"}
    broker.do("POST", "/entities", {"id": "e", "a": {}, "b": {}, "c": {}, "dateExpires": expiry})
    gone = {"a": {"type": "DateTime", "value": ""}, "b": {"value": "<"}, "dateExpires": {}}
    assert batch(broker, "delete", {"id": "e", **gone}).status == 204
    assert broker.get("/entities/e/attrs?options=keyValues&attrs=*,dateExpires") == {"c": None}
    assert error_of(batch(broker, "delete", {"id": "e", "c d": {}})) == BAD_REQUEST


def test_a_name_in_a_url_follows_the_rules_for_identifiers(make_broker):
    broker = make_broker()
    broker.put("e", a=1)
    for name in ["a%20b", "a%23", "%C3%B1", "x" * 257]:
        for path in [f"/entities/{name}", f"/entities/e?type={name}", f"/entities/e/attrs/{name}"]:
            assert error_of(broker.call("GET", path)) == BAD_REQUEST, path
            assert error_of(broker.call("DELETE", path)) == BAD_REQUEST, path
        assert error_of(broker.call("GET", f"/types/{name}")) == BAD_REQUEST
    assert error_of(broker.call("GET", "/entities/plans%2Fpump.txt")) == (404, "NotFound")


def test_a_number_in_text_has_no_spurious_digits(make_broker, subscriber):
    broker = make_broker()
    broker.subscribe({"httpCustom": {"url": subscriber.url, "payload": "${n}"}})
    shown = {
        "320.0": "320",
        "0.50": "0.5",
        "-0.0": "0",
        "1e3": "1000",
        "1e-5": "0.00001",
        "0.1234567894": "0.123456789",
        "1.5e-12": "1.5e-12",
        "12345678901234567890": "12345678901234567890",
    }
    for given, text in shown.items():
        broker.do("POST", "/entities?options=upsert,keyValues", f'{{"id": "e", "n": {given}}}')
        assert broker.do("GET", "/entities/e/attrs/n/value").text == text
    wait_until(lambda: len(subscriber.accepted) == len(shown), "each was notified")
    assert [each.text for each in subscriber.accepted] == list(shown.values())


def test_each_update_operator_makes_its_value(broker):
    cases = [
        (2, {"$inc": -2.5}, -0.5),
        (3, {"$mul": 2}, 6),
        ("b", {"$min": "a"}, "a"),
        (10, {"$max": 4}, 10),
        ([1], {"$push": {"$each": [-1, 0], "$position": 0}}, [-1, 0, 1]),
        ([1, 2], {"$addToSet": 2}, [1, 2]),
        ([1, 2, 1], {"$pull": 1}, [2]),
        ([1, 2, 3], {"$pullAll": [2, 3]}, [1]),
        ({"x": 1, "y": 2}, {"$set": {"y": 3, "z": 4}, "$unset": {"x": None}}, {"y": 3, "z": 4}),
        ({"x": 1}, {"$set": "text"}, "text"),
        ({"x": 1}, {"$unset": "x"}, {"x": 1}),
    ]
    for step in range(2):
        broker.put("e", **{f"a{n}": case[step] for n, case in enumerate(cases)})
    assert list(broker.values("e").values()) == [case[2] for case in cases]

    broker.put("new", i={"$inc": 4}, m={"$mul": 9}, p={"$push": 4}, u={"$unset": 1})
    assert broker.values("new") == {"i": 4, "m": 0, "p": [4]}
    broker.do("PUT", "/entities/new/attrs?options=keyValues", {"i": {"$inc": 1}, "p": {"$pull": 4}})
    assert broker.values("new") == {"i": 1}


def test_metadata_stay_until_they_are_overridden_or_cleared(broker):
    def after(options, **members):
        broker.do("PUT", f"/entities/e/attrs/a{options}", {"value": 1, **members})
        return sorted(broker.get("/entities/e/attrs/a")["metadata"])

    broker.put("e", a=1)
    assert after("", metadata={"unit": {}}) == ["unit"]
    assert after("", metadata={"mean": {}}) == after("") == ["mean", "unit"]
    assert after("?options=overrideMetadata", metadata={"mean": {}}) == ["mean"]
    assert after("", metadata={}) == []


def test_a_date_is_taken_in_each_form_and_shown_in_one(broker):
    for given, time in {
        "": "00:00:00.000",
        "T07": "07:00:00.000",
        "T0721": "07:21:00.000",
        "T072124.238Z": "07:21:24.238",
        "T07:21:24.2+01": "06:21:24.200",
        "T07:21-0130": "08:51:00.000",
        "T07+01:30": "05:30:00.000",
    }.items():
        date = {"type": "DateTime", "value": f"2017-06-17{given}"}
        broker.do("POST", "/entities?options=upsert", {"id": "e", "at": date})
        assert broker.values("e") == {"at": f"2017-06-17T{time}Z"}
        assert ids(broker, f"q=at=={quote(date['value'])}") == ["e"]
    for wrong in ["2017-06-17Z", "2017-6-17", "2017-02-30", "2017-06-17T25", 5]:
        reply = broker.call("PUT", "/entities/e/attrs/at", {"type": "DateTime", "value": wrong})
        assert error_of(reply) == BAD_REQUEST


def test_a_query_takes_lists_ranges_patterns_and_builtins(broker):
    broker.put("a", colour="light,green", tags=["x", "y"], dateModified="2150-01-01")
    broker.put("b", colour="brown", tags=["z"])
    broker.put("c", colour=20)
    for query, expected in {
        "colour=='light,green','deep,blue'": ["a"],
        "colour!=brown,red": ["a", "c"],
        "colour==a..c": ["b"],
        "colour=='20'": [],
        "colour~=^(br|xx)ow": ["b"],
        "tags:y,q": ["a"],
        "tags!=y,q": ["b"],
        "!tags;colour<=20": ["c"],
        "dateModified>2149-12-31": [],
        "dateCreated==2001-01-01..2200-01-01": ["a", "b", "c"],
    }.items():
        assert ids(broker, f"q={quote(query)}") == expected, query
    assert ids(broker, "mq=tags.dateModified>2001-01-01") == ["a", "b"]
    shown = broker.get("/entities/a/attrs?attrs=dateModified,alterationType&options=keyValues")
    assert shown == {"dateModified": "2150-01-01"}


def test_values_of_different_kinds_have_an_order(broker):
    ordered = {"null": None, "nine": 9, "ten": 10, "text": "1", "map": {"a": 1}, "list": [0]}
    ordered |= {"no": False, "yes": True}
    for name in sorted(ordered):
        broker.put(name, v=ordered[name])
    assert ids(broker, "orderBy=v") == list(ordered)
    assert ids(broker, "orderBy=!v&offset=1&limit=2") == ["no", "list"]
    assert ids(broker, "orderBy=type,!dateCreated") == sorted(ordered, reverse=True)
    assert ids(broker, "offset=100") == []
    assert error_of(broker.call("GET", "/entities?orderBy=v,id,!v")) == BAD_REQUEST


def test_types_and_subscriptions_are_listed_by_service_path(broker, subscriber):
    for kind, path in [("Tree", "/park/north"), ("Bench", "/park"), ("Car", "/parking")]:
        broker.do("POST", "/entities", {"id": "e", "type": kind}, Fiware_ServicePath=path)
    park = {"Fiware_ServicePath": "/park/#"}
    assert broker.get("/types?options=values", **park) == ["Bench", "Tree"]
    paged = broker.do("GET", "/types?options=count&offset=1&limit=1")
    assert paged.json == [{"type": "Car", "attrs": {}, "count": 1}]
    assert paged.headers["Fiware-Total-Count"] == "3"
    assert error_of(broker.call("GET", "/types/Car", **park)) == (404, "NotFound")

    subject = {"entities": [{"id": "e"}]}
    body = {"subject": subject, "notification": {"http": {"url": subscriber.url}}}
    broker.do("POST", "/subscriptions", body, **park)
    broker.do("POST", "/subscriptions", body, Fiware_ServicePath="/park")
    assert (len(broker.get("/subscriptions")), len(broker.get("/subscriptions", **park))) == (2, 1)


def test_a_notification_is_taken_as_an_append(broker):
    def notify(data, query=""):
        return broker.call("POST", f"/op/notify{query}", {"subscriptionId": "s", "data": data})

    broker.put("e", a=1)
    assert notify([{"id": "e", "type": "T", "b": {"value": 2}}, {"id": "f"}]).status == 200
    assert notify([]).status == 200
    assert error_of(notify([{"id": "g"}], "?options=keyValues")) == BAD_REQUEST
    assert (ids(broker, ""), broker.values("e")) == (["e", "f"], {"a": 1, "b": 2})


def test_each_alteration_type_hears_of_its_own(broker, make_subscriber):
    expected = {
        "entityCreate": ["entityCreate"],
        "entityChange": ["entityChange"] * 3,
        "entityUpdate": ["entityUpdate"] + ["entityChange"] * 3,
        "entityDelete": ["entityDelete"],
    }
    hearers = {kind: make_subscriber() for kind in expected}
    for kind, each in hearers.items():
        condition = {"attrs": ["a"], "alterationTypes": [kind]}
        broker.subscribe(each, condition=condition, notification={"attrs": ["alterationType"]})
    broker.put("e", a=1)
    broker.put("e", b=1)
    broker.put("e", a=1)
    broker.put("e", ",forcedUpdate", a=1)
    broker.put("e", a=2)
    broker.do("DELETE", "/entities/e/attrs/a")
    broker.do("DELETE", "/entities/e")
    wait_until(lambda: broker.queue_size() == 0, "all are delivered")
    for kind, each in hearers.items():
        each.wait_for(len(expected[kind]))
        assert each.history("alterationType") == {"e": expected[kind]}


def test_only_changed_attrs_is_quiet_about_an_entity_without_them(make_broker, subscriber):
    broker = make_broker()
    broker.subscribe(subscriber, notification={"attrs": ["a"], "onlyChangedAttrs": True})
    broker.put("e", b=1)
    broker.put("e", a=1, b=2)
    assert subscriber.wait_for(1) == [{"id": "e", "type": "T", "a": 1}]


def test_a_patch_may_have_forbidden_characters_but_no_unknown_members(make_broker, subscriber):
    def custom(patch):
        return {"httpCustom": {"url": subscriber.url, "ngsi": patch}}

    broker = make_broker()
    path = broker.subscribe(custom({"id": "f(e)", "said": {"value": "n=${n}"}}))
    refused = broker.call("PATCH", path, {"notification": custom({"said": {"text": "x"}})})
    assert error_of(refused) == BAD_REQUEST
    broker.put("e", n=1)
    assert subscriber.wait_for(1) == [{"id": "f(e)", "type": "T", "n": 1, "said": "n=1"}]
