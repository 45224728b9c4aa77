"""`/v1/registry`, by the manuals of Orion 1.15, on both stores."""

import json
import sqlite3
from contextlib import closing

from harness import wait_until

URL = "http://127.0.0.1/uncalled"
OK = {"code": "200", "reasonPhrase": "OK"}
NONE = {"errorCode": {"code": "404", "reasonPhrase": "No context element registrations found"}}


def name(own, kind="Room"):
    return {"type": kind, "isPattern": "false", "id": own}


def every(kind):
    return {"type": kind, "isPattern": "true", "id": ".*"}


def offer(ids, attributes=(), kind="Room", url=URL):
    listed = [{"name": each, "type": "float", "isDomain": "false"} for each in attributes]
    own = {"entities": [name(each, kind) for each in ids], "providingApplication": url}
    return own | ({"attributes": listed} if listed else {})


def responses(*offers):
    return {"contextRegistrationResponses": [{"contextRegistration": each} for each in offers]}


def register(broker, *offers, headers=None, **members):
    body = {"contextRegistrations": offers, **members}
    return broker.v1("registry/registerContext", body, **(headers or {}))


def discover(broker, *entities, url="", headers=None, **members):
    body = {"entities": entities, **members}
    return broker.v1(f"registry/discoverContextAvailability{url}", body, **(headers or {}))


def subscribe(broker, url, headers=None, **members):
    """Returns the member that names it."""
    body = {"entities": [every("Room")], "reference": url, **members}
    answer = broker.v1("registry/subscribeContextAvailability", body, **(headers or {}))
    assert answer.pop("duration") == members.get("duration", "PT24H")
    return answer


def test_discovery_shows_only_what_was_asked_for(broker):
    answer = register(broker, offer(["hall", "hut"], ["heat", "light"]), duration="P1M")
    assert answer.keys() == {"duration", "registrationId"}
    assert answer["duration"] == "P1M"
    assert discover(broker, name("hall")) == responses(offer(["hall"], ["heat", "light"]))
    assert discover(broker, name("hall", ""), attributes=["heat"]) == responses(
        offer(["hall"], ["heat"])
    )
    both = responses(offer(["hall", "hut"], ["heat"]))
    assert discover(broker, name("hall"), name("hut"), attributes=["heat"]) == both
    assert discover(broker, every("Room") | {"id": "^h"}, attributes=["heat"]) == both
    assert discover(broker, name("hall"), attributes=["noise"]) == NONE
    assert discover(broker, every("Car")) == discover(broker, name("yard")) == NONE


def test_discovery_is_paged_and_keeps_to_tenant_and_path(broker):
    offers = [offer([f"e{n}"]) for n in range(22)]
    register(broker, *offers[:2])
    register(broker, *offers[2:], headers={"Fiware_ServicePath": "/north"})
    assert discover(broker, every("")) == responses(*offers[:20])
    counted = discover(broker, every(""), url="?offset=1&limit=2&details=on")
    assert counted == responses(*offers[1:3]) | {"errorCode": OK | {"details": "Count: 22"}}
    assert discover(broker, every(""), headers={"Fiware_ServicePath": "/"}) == responses(
        *offers[:2]
    )
    assert discover(broker, every(""), headers={"Fiware_Service": "shop"}) == NONE


def test_a_registration_is_replaced_by_its_id_also_after_it_has_expired(broker):
    own = {"registrationId": register(broker, offer(["hall"]), duration="PT1S")["registrationId"]}
    wait_until(lambda: discover(broker, name("hall")) == NONE, "it has expired")
    assert register(broker, offer(["hut"]), **own) == own | {"duration": "PT24H"}
    assert discover(broker, every("")) == discover(broker, name("hut")) == responses(offer(["hut"]))
    assert discover(broker, name("hall")) == NONE
    assert register(broker, offer(["hut"]), registrationId="0" * 24)["errorCode"]["code"] == "404"


def test_both_versions_see_each_others_registrations(broker):
    own = register(broker, offer(["hall"], ["heat"]), offer(["hut"]))["registrationId"]
    shown = broker.get(f"/registrations/{own}")
    assert shown["dataProvided"] == {
        "entities": [{"id": "hall", "type": "Room"}],
        "attrs": ["heat"],
    }
    assert shown["provider"]["legacyForwarding"] is True
    broker.register(URL, [{"idPattern": ".*", "type": "Car"}])
    any_car = {"entities": [every("Car")], "providingApplication": URL}
    assert discover(broker, name("van", "Car"), attributes=["speed"]) == responses(any_car)


def test_a_subscriber_hears_of_present_and_later_registrations(broker, subscriber):
    register(broker, offer(["hall", "hut"], ["heat", "light"]))
    own = subscribe(broker, subscriber.url, attributes=["heat"], duration="P1M")
    register(broker, offer(["shed"], ["light"]))
    register(broker, offer(["van"], ["heat"], "Car"))
    register(broker, offer(["yard"], ["heat"]), headers={"Fiware_Service": "shop"})
    register(broker, offer(["loft"], ["heat", "light"]), headers={"Fiware_ServicePath": "/north"})
    assert subscriber.wait_for_bodies(2) == [
        own | responses(offer(["hall", "hut"], ["heat"])),
        own | responses(offer(["loft"], ["heat"])),
    ]
    assert subscriber.unique()[1].headers["Fiware-ServicePath"] == "/north"

    change = own | {"entities": [every("Car")], "duration": "P2M"}
    answer = broker.v1("registry/updateContextAvailabilitySubscription", change)
    assert answer == own | {"duration": "P2M"}
    register(broker, offer(["cellar"], ["heat"]))
    broker.register(URL, [{"id": "bus", "type": "Car"}])
    assert subscriber.wait_for_bodies(4)[2:] == [
        own | responses(offer(["van"], ["heat"], "Car")),
        own | responses(offer(["bus"], kind="Car")),
    ]

    assert broker.v1("registry/unsubscribeContextAvailability", own) == own | {"statusCode": OK}
    register(broker, offer(["cab"], kind="Car"))
    broker.penstock.wait_idle()
    assert len(subscriber.unique()) == 4
    assert broker.v1("registry/unsubscribeContextAvailability", own)["statusCode"]["code"] == "404"
    answer = broker.v1("registry/updateContextAvailabilitySubscription", change)
    assert answer["errorCode"]["code"] == "404"


def test_an_expired_subscription_is_silent_until_it_is_prolonged(broker, subscriber):
    own = subscribe(broker, subscriber.url, duration="PT0S")
    subscribe(broker, subscriber.url, headers={"Fiware_ServicePath": "/elsewhere"})
    register(broker, offer(["hall"]))
    broker.penstock.wait_idle()
    assert subscriber.attempts == 0
    change = own | {"entities": [every("Room")], "duration": "PT1H"}
    broker.v1("registry/updateContextAvailabilitySubscription", change)
    assert subscriber.wait_for_bodies(1) == [own | responses(offer(["hall"]))]


def test_notifications_outlast_a_failing_receiver_and_a_crash_in_order(broker, subscriber):
    subscriber.answer = lambda _: 503
    own = subscribe(broker, subscriber.url)
    for n in range(10):
        register(broker, offer([f"e{n}"]))
    wait_until(lambda: subscriber.attempts > 1, "it has been tried again")
    broker.penstock.crash_and_restart()
    subscriber.answer = lambda _: 200
    assert subscriber.wait_for_bodies(10) == [own | responses(offer([f"e{n}"])) for n in range(10)]


def test_a_refused_notification_is_a_dead_letter_that_can_be_replayed(broker, subscriber):
    subscriber.answer = lambda _: 400
    own = subscribe(broker, subscriber.url)
    register(broker, offer(["hall"]))
    wait_until(broker.penstock.dead_letters, "it is a dead letter")
    subscriber.answer = lambda _: 200
    assert (
        broker.penstock.request("POST", "/api/dead-letters/replay?all=true").json["replayed"] == 1
    )
    assert subscriber.wait_for_bodies(1) == [own | responses(offer(["hall"]))]


def test_a_registration_that_a_crash_left_untold_is_told(broker, store, subscriber, request):
    register(broker, offer(["hall"]))
    own = subscribe(broker, subscriber.url)
    subscriber.wait_for_bodies(1)
    broker.penstock.kill()
    if store == "embedded":
        file = broker.penstock.folder / "penstock-data/context/providers.db"
        with closing(sqlite3.connect(file)) as held, held:
            assert held.execute("SELECT is_untold FROM registrations").fetchall() == [(0,)]
            held.execute("UPDATE registrations SET is_untold = 1")
    else:
        registrations = request.getfixturevalue("database").registrations
        assert registrations.update_one({}, {"$set": {"penstock.untold": True}}).modified_count == 1
    broker.penstock.start()
    assert subscriber.wait_for_bodies(2) == [own | responses(offer(["hall"]))] * 2


def test_brokers_that_notify_each_other_end_with_each_registration_once(make_broker, store):
    one, other = make_broker(store), make_broker()
    for own, to in [(one, other), (other, one)]:
        subscribe(own, f"{to.penstock.url}/v1/registry/notifyContextAvailability")
    offers = [offer(["hall"], ["heat"]), offer(["hut"])]
    register(one, *offers)
    for each in [one, other, one]:
        each.penstock.wait_idle()
    repeat = {"subscriptionId": "1", **responses(*offers)}
    assert other.v1("registry/notifyContextAvailability", repeat) == {"responseCode": OK}
    assert discover(one, every("")) == discover(other, every("")) == responses(*offers)


def test_orions_subscriptions_to_availability_are_served(
    make_broker, mongodb, database, subscriber
):
    stored = {"expiration": 9e9, "reference": subscriber.url, "attrs": [], "format": "JSON"}
    database.casubs.insert_one(stored | {"entities": [every("Room") | {"id": "(?<=a)b"}]})
    own = database.casubs.insert_one(stored | {"entities": [every("Room")]}).inserted_id
    register(make_broker(mongodb), offer(["hall"]))
    expected = {"subscriptionId": str(own), **responses(offer(["hall"]))}
    assert subscriber.wait_for_bodies(1) == [expected]


def test_a_bad_request_is_refused_with_its_cause(make_broker):
    broker = make_broker(deny=["denied.example"])

    def registering(**members):
        return {"contextRegistrations": [offer(["fine"]), offer(["hall"]) | members]}

    wish = {"entities": [every("Room")], "reference": URL}
    filters = {"scopes": [{"type": "FIWARE::StringQuery", "value": "heat"}]}
    for path, body, cause in [
        ("registerContext", {"contextRegistrations": []}, "may not be empty"),
        ("registerContext", registering(entities=[every("Room")]), "cannot have a pattern"),
        ("registerContext", registering(providingApplication=""), "providingApplication"),
        ("registerContext", registering(providingApplication="http://denied.example"), "denied"),
        (
            "registerContext",
            registering(attributes=[{"name": "a", "isDomain": "true"}]),
            "isDomain",
        ),
        ("registerContext", registering() | {"duration": "long"}, "ISO 8601"),
        ("registerContext", registering() | {"registrationId": "7"}, "no registration id"),
        ("discoverContextAvailability", {}, "entities is missing"),
        ("discoverContextAvailability", wish | {"restriction": filters}, "restriction"),
        ("subscribeContextAvailability", wish | {"reference": "denied.example"}, "denied"),
        ("subscribeContextAvailability", {"entities": [every("Room")]}, "reference is missing"),
        ("updateContextAvailabilitySubscription", wish, "subscriptionId is missing"),
        ("unsubscribeContextAvailability", {"subscriptionId": "7"}, "no subscription id"),
    ]:
        answer = broker.v1(f"registry/{path}", json.dumps(body))
        status = answer["statusCode" if path.startswith("un") else "errorCode"]
        assert status["code"] == "400", body
        assert cause in status["details"]
    assert discover(broker, every("")) == NONE
