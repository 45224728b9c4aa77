"""Brokers that provide for each other, and loops between them."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import wait_until
from provider import ANY, entity, fault, patch


@pytest.mark.parametrize("version", ["v2", "v1"])
def test_one_penstock_provides_for_another(make_broker, store, subscriber, version):
    front, back = make_broker(store, forwarding={"timeout": "1h"}), make_broker()
    rooms = [entity(f"e{n}", heat=n) for n in range(1100)]
    back.do("POST", "/op/update", {"actionType": "append", "entities": rooms})
    back.subscribe(subscriber)
    legacy = {"legacyForwarding": version == "v1"}
    front.register(f"{back.penstock.url}/{version}", [ANY], provider=legacy)

    reply = front.do("GET", "/entities?offset=1095&options=count")
    assert reply.json == back.get("/entities?offset=1095")
    assert reply.headers["Fiware-Total-Count"] == "1100"
    assert patch(front, "e7", heat=-1).status == 204
    assert subscriber.wait_for(1) == [{"id": "e7", "type": "T", "heat": -1}]
    assert front.values("e7") == {"heat": -1}
    assert fault(patch(front, "absent", heat=1)) == (404, "NotFound")
    assert front.get("/entities?options=skipForwarding") == []


@pytest.mark.parametrize("version", ["v2", "v1"])
def test_two_that_name_each_other_end_with_a_clear_error(make_broker, store, version):
    never = {"timeout": "1h"}
    one, other = make_broker(store, forwarding=never), make_broker(forwarding=never)
    legacy = {"legacyForwarding": version == "v1"}
    paths = {
        own: own.register(f"{to.penstock.url}/{version}", ["hall"], provider=legacy)
        for own, to in [(one, other), (other, one)]
    }
    for reply in [one.call("GET", "/entities/hall"), patch(one, "hall", heat=1)]:
        assert fault(reply) == (508, "LoopDetected")
        assert other.penstock.url in reply.json["description"]
        assert "form a loop" in reply.json["description"]
    assert other.get(paths[other])["forwardingInformation"]["timesSent"] == 2

    # What either of them has is still found.
    one.put("hall", heat=1)
    other.put("hall", light=2)
    reply = one.do("GET", "/entities/hall/attrs?options=keyValues")
    assert reply.json == {"heat": 1, "light": 2}
    assert "Penstock-Warning" not in reply.headers
    assert patch(one, "hall", light=3).status == 204
    assert fault(patch(one, "hall", heat=2, noise=1)) == (404, "PartialUpdate")
    assert fault(one.call("GET", "/entities/hall/attrs/noise")) == (404, "NotFound")


def test_a_loop_through_a_broker_that_keeps_only_the_correlator_ends(make_broker, make_provider):
    broker, relay = make_broker(forwarding={"timeout": "1h"}), make_provider()

    def pass_on(call):
        correlator = f"{call.headers['Fiware-Correlator']}; cbfwd=1"
        reply = broker.call("POST", "/op/query", call.body, Fiware_Correlator=correlator)
        return reply.status, reply.json

    relay.answer = pass_on
    broker.register(relay.url, ["hall"])
    assert fault(broker.call("GET", "/entities/hall")) == (508, "LoopDetected")
    assert len(relay.calls) == 32


def test_a_call_that_is_taken_for_a_loop_leaves_a_warning(make_broker, make_provider):
    broker, provider = make_broker(forwarding={"timeout": "1h"}), make_provider()
    broker.register(provider.url, ["hall"])
    broker.put("hall", heat=1)

    def warning(**headers):
        return broker.do("GET", "/entities/hall", **headers).headers.get("Penstock-Warning")

    assert "passed 8 brokers" in warning(Penstock_Via="a,b,c,d,e,f,g,h")
    provider.is_open.clear()
    with ThreadPoolExecutor(32) as pool:
        waiting = [pool.submit(warning, Fiware_Correlator="same") for _ in range(32)]
        wait_until(lambda: len(provider.calls) == 32, "all have been forwarded")
        assert "one Fiware-Correlator" in warning(Fiware_Correlator="same")
        provider.is_open.set()
        assert [each.result() for each in waiting] == [None] * 32
