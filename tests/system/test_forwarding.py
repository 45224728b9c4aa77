"""Which context provider is asked for what, and what comes of its answer."""

from provider import ANY, entity, fault, listed, patch, update_of

LEGACY = {"legacyForwarding": True}


def test_every_query_route_asks_the_provider_and_keeps_nothing(broker, make_provider):
    provider = make_provider(entity("hall", heat=16))
    broker.register(provider.url, ["hall"], ["heat"])
    whole = entity("hall", heat=16)
    assert broker.get("/entities/hall/attrs/heat?type=T") == whole["heat"]
    assert broker.get("/entities/hall/attrs/heat/value") == 16
    assert broker.get("/entities/hall/attrs") == {"heat": whole["heat"]}
    assert broker.get("/entities/hall") == whole
    assert broker.get("/entities") == [whole]
    assert broker.do("POST", "/op/query", {"attrs": ["heat"]}).json == [whole]
    asked = {"entities": [{"id": "hall", "type": "T"}], "attrs": ["heat"]}
    assert [(each.path, each.body) for each in provider.calls] == [("/v2/op/query", asked)] * 6

    assert broker.get("/entities?options=skipForwarding") == []
    assert broker.do("POST", "/op/query?options=skipForwarding", {"attrs": ["heat"]}).json == []
    for part in ["", "/attrs", "/attrs/heat", "/attrs/heat/value"]:
        assert broker.call("GET", f"/entities/hall{part}?options=skipForwarding").status == 404
    assert len(provider.calls) == 6


def test_an_attribute_is_local_or_else_of_its_provider_or_else_of_the_entitys(
    broker, make_provider
):
    whole = make_provider(entity("hall", heat=3, light=3, noise=3))
    single = make_provider(entity("hall", heat=2, light=2, noise=2), entity("unasked", heat=2))
    broker.register(whole.url, ["hall"])
    broker.register(single.url, ["hall"], ["heat", "light"])
    broker.put("hall", heat=1)
    assert broker.get("/entities/hall/attrs/heat/value") == 1
    assert whole.calls == single.calls == []

    expected = {"hall": {"type": "T", "heat": 1, "light": 2, "noise": 3}}
    assert listed(broker, "&attrs=heat,light,noise") == expected
    assert [each["attrs"] for each in single.bodies() + whole.bodies()] == [["light"], ["noise"]]
    assert listed(broker) == expected


def test_the_oldest_registration_counts_however_calls_are_shared(broker, make_provider):
    first = make_provider(entity("e1", heat=1), entity("e2", heat=1))
    second = make_provider(entity("e1", heat=2), entity("e2", heat=2))
    for provider, name in [(first, "e1"), (second, ANY), (first, "e2")]:
        broker.register(provider.url, [name], ["heat"])
    assert [each["heat"] for each in listed(broker).values()] == [1, 2]
    assert [broker.values(name)["heat"] for name in ["e1", "e2"]] == [1, 2]


def test_an_odd_answer_is_taken_as_far_as_it_makes_sense(make_broker, make_provider):
    dates = {"unset": "", "set": "2026-01-01"}
    dated = entity("dated") | {k: {"type": "DateTime", "value": v} for k, v in dates.items()}
    wide = entity("wide", **{f"a{n}": n for n in range(10_001)})
    broker = make_broker(forwarding={"timeout": "1h"})
    broker.register(make_provider(dated, entity("dated", again=1), wide).url, [ANY])
    found = listed(broker)
    assert found["dated"] == {"type": "T", "unset": "", "set": "2026-01-01T00:00:00.000Z"}
    assert len(found["wide"]) == 1 + 10_000


def test_an_update_is_shared_out_likewise(broker, make_provider):
    whole, single = make_provider(), make_provider()
    broker.register(whole.url, [ANY])
    broker.register(single.url, ["hall"], ["heat", "light"])
    broker.put("hall", heat=0)
    assert patch(broker, "hall", heat=1, light=2, noise=3).status == 204
    assert listed(broker, "&options=keyValues,skipForwarding") == {"hall": {"type": "T", "heat": 1}}
    assert single.bodies() == [update_of("hall", light=2)]
    assert whole.bodies() == [update_of("hall", noise=3)]
    assert whole.calls[0].path == "/v2/op/update"


def test_updates_and_replacements_are_forwarded_but_no_append_or_delete(broker, make_provider):
    provider = make_provider()
    broker.register(provider.url, ["hall"])
    typed = {"type": "Float", "value": 1.5, "metadata": {"unit": {"type": "Text", "value": "C"}}}
    broker.do("PUT", "/entities/hall/attrs/heat?options=forcedUpdate,overrideMetadata", typed)
    broker.do("PUT", "/entities/hall/attrs/heat/value", "2", Content_Type="text/plain")
    broker.do("PUT", "/entities/hall/attrs?options=keyValues", {"heat": {"deep": [3]}})
    broker.do("PUT", "/entities/hall/attrs", {})
    broker.do("POST", "/op/update", update_of("hall", heat={"$inc": 4}))
    assert provider.calls[0].path == "/v2/op/update?options=overrideMetadata,forcedUpdate"
    assert provider.bodies() == [
        {"actionType": "update", "entities": [{"id": "hall", "type": "T", "heat": typed}]},
        update_of("hall", heat=2),
        update_of("hall", "replace", heat={"deep": [3]}),
        update_of("hall", "replace"),
        update_of("hall", heat={"$inc": 4}),
    ]

    provider.calls.clear()
    for path in ["/entities/hall", "/entities/hall/attrs/heat"]:
        assert broker.call("DELETE", path).status == 404
    assert broker.call("POST", "/entities/hall/attrs", {"heat": {"value": 5}}).status == 404
    broker.do("POST", "/op/update", update_of("hall", "append", heat=5))
    broker.do("POST", "/op/update", update_of("hall", "appendStrict", light=6))
    assert provider.calls == []


def test_only_a_registration_that_is_in_force_and_fits_is_followed(broker, make_provider):
    provider = make_provider(entity("hall", heat=1))
    for options in [
        {"expires": "2020-01-01"},
        {"status": "inactive"},
        {"provider": {"supportedForwardingMode": "none"}},
        {"headers": {"Fiware_Service": "shop"}},
        {"headers": {"Fiware_ServicePath": "/north"}},
        {"attrs": ["light"]},
    ]:
        broker.register(provider.url, ["hall"], **options)
    broker.register(provider.url, ["yard", {"id": "hall", "type": "Other"}])
    assert broker.get("/registrations")[0]["status"] == "expired"
    assert broker.get("/entities?id=hall&type=T&attrs=heat", Fiware_ServicePath="/") == []
    assert fault(broker.call("POST", "/op/update", update_of("hall", heat=1))) == (404, "NotFound")
    assert provider.calls == []


def test_the_forwarding_mode_says_what_a_provider_gets(broker, make_provider):
    providers = {mode: make_provider(entity("hall", heat=1)) for mode in ["query", "update"]}
    for mode, each in providers.items():
        broker.register(each.url, ["hall"], provider={"supportedForwardingMode": mode})
    assert broker.values("hall") == {"heat": 1}
    assert patch(broker, "hall", heat=2).status == 204
    for mode, each in providers.items():
        assert [call.path for call in each.calls] == [f"/v2/op/{mode}"]


def test_a_provider_gets_the_tenant_the_path_of_its_registration_and_the_correlator(
    broker, make_provider
):
    provider = make_provider(entity("hall", heat=1))
    place = {"Fiware_Service": "shop", "Fiware_ServicePath": "/north/wing"}
    broker.register(f"{provider.url}/", [{"id": "hall"}], headers=place)
    own = {"Fiware_Service": "shop", "Fiware_Correlator": "c-1", "X_Auth_Token": "theirs"}
    query = "/entities?type=T&attrs=servicePath&options=values"
    assert broker.get(query, Fiware_ServicePath="/north/#", **own) == [["/north/wing"]]
    (call,) = provider.calls
    assert (call.path, call.body["entities"]) == ("/v2/op/query", [{"id": "hall", "type": "T"}])
    sent = {name.replace("_", "-"): value for name, value in (own | place).items()}
    assert sent.items() <= call.headers.items()


def test_an_update_without_a_type_is_never_sent_to_a_guess(broker, make_provider):
    provider = make_provider()
    broker.register(provider.url, [{"id": "hall", "type": "Other"}, "hall"])
    assert fault(patch(broker, "hall", heat=1)) == (409, "TooManyResults")
    broker.put("hall", light=0)
    assert patch(broker, "hall", heat=1).status == 204
    assert provider.bodies() == [update_of("hall", heat=1)]


def test_a_filter_sees_local_and_provided_attributes_together(broker, make_provider):
    held = [entity("warm", heat=30, noise=1), entity("cold", heat=5), entity("far", heat=40)]
    broker.register(make_provider(*held).url, [ANY])
    broker.put("warm", floor=1)
    broker.put("cold", floor=1)
    assert list(listed(broker, "&q=heat>20")) == ["warm", "far"]
    assert listed(broker, "&q=heat>20;floor==1&attrs=noise") == {"warm": {"type": "T", "noise": 1}}
    assert list(listed(broker, "&idPattern=^f")) == ["far"]


def test_pages_have_each_entity_once_the_local_first_and_then_by_registration(
    broker, make_provider
):
    first = make_provider(entity("l1", heat=1), entity("c", heat=1), entity("d", heat=1))
    second = make_provider(entity("b", light=1), entity("a", light=1), entity("d", light=1))
    broker.register(first.url, ["l1"], ["heat"])
    broker.register(second.url, [ANY])
    broker.register(first.url, ["c", "d"], ["heat"])
    for name in ["l0", "l1", "l2"]:
        broker.put(name, floor=1)
    everything = broker.get("/entities")
    assert [each["id"] for each in everything] == ["l0", "l1", "l2", "b", "a", "d", "c"]
    assert everything[1].keys() == {"id", "type", "floor", "heat"}
    assert everything[5].keys() == {"id", "type", "heat", "light"}
    for limit in [0, 1, 2, 5]:
        for offset in range(9):
            path = f"/entities?offset={offset}&limit={limit}"
            counted = broker.do("GET", f"{path}&options=count")
            assert broker.get(path) == counted.json == everything[offset : offset + limit]
            assert counted.headers["Fiware-Total-Count"] == "7"


def test_a_legacy_provider_is_spoken_to_in_ngsiv1(broker, make_provider):
    provider = make_provider()
    broker.register(provider.url, ["hall"], provider=LEGACY)
    name = {"id": "hall", "type": "T", "isPattern": "false"}

    def answers(code, *attributes):
        element = {
            "contextElement": name | {"attributes": attributes},
            "statusCode": {"code": code},
        }
        provider.answer = lambda _: (200, {"contextResponses": [element]})

    answers("200", {"name": "heat", "type": "float", "value": "16"})
    assert broker.get("/entities/hall/attrs/heat") == {
        "type": "float",
        "value": "16",
        "metadata": {},
    }
    answers("472", {"name": "light"})
    reply = patch(broker, "hall", heat=1, light=2)
    assert fault(reply) == (404, "PartialUpdate")
    assert "hall (light)" in reply.json["description"]
    sent = [{"name": "heat", "type": "", "value": 1}, {"name": "light", "type": "", "value": 2}]
    update = {"contextElements": [name | {"attributes": sent}], "updateAction": "UPDATE"}
    assert [(each.path, each.body) for each in provider.calls] == [
        ("/v2/queryContext", {"entities": [name], "attributes": ["heat"]}),
        ("/v2/updateContext", update),
    ]

    provider.answer = lambda _: (200, {"errorCode": {"code": "404"}})
    assert "Penstock-Warning" not in broker.do("GET", "/entities").headers
    assert fault(patch(broker, "hall", heat=1)) == (404, "NotFound")
    answers("500")
    assert "may lack something" in broker.do("GET", "/entities").headers["Penstock-Warning"]
    provider.answer = lambda _: (200, {"contextResponses": []})
    assert fault(patch(broker, "hall", heat=1)) == (404, "NotFound")
    provider.answer = lambda _: (200, {})
    assert "not NGSIv1" in broker.do("GET", "/entities").headers["Penstock-Warning"]
    assert fault(patch(broker, "hall", heat=1)) == (404, "NotFound")
