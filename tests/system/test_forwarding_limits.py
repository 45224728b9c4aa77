"""Context providers that are slow, failing, too many or denied."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import PATIENCE, wait_until
from provider import ANY, entity, fault, listed, patch, update_of


@pytest.fixture
def refusing_url():
    """Its port is taken, and nothing listens."""
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{taken.getsockname()[1]}/v2"


def test_providers_are_called_at_once(broker, make_provider):
    providers = [make_provider(entity(f"e{n}", heat=n)) for n in range(5)]
    all_are_asked = threading.Barrier(len(providers), timeout=PATIENCE)
    for n, each in enumerate(providers):
        each.answer = lambda call, usual=each.answer: (all_are_asked.wait(), usual(call))[1]
        broker.register(each.url, [f"e{n}"])
    assert list(listed(broker)) == [f"e{n}" for n in range(5)]
    changes = [update_of(f"e{n}", heat=0)["entities"][0] for n in range(5)]
    broker.do("POST", "/op/update", {"actionType": "update", "entities": changes})


def test_requests_that_wait_for_a_provider_hold_up_no_others(make_broker, make_provider):
    broker, provider = make_broker(forwarding={"timeout": "1h"}), make_provider(entity("far"))
    broker.register(provider.url, ["far"])
    provider.is_open.clear()
    with ThreadPoolExecutor(40) as pool:
        waiting = [pool.submit(broker.values, "far") for _ in range(40)]
        wait_until(lambda: len(provider.calls) == 40, "all have been forwarded")
        broker.put("near", heat=1)
        assert broker.values("near") == {"heat": 1}
        provider.is_open.set()
        assert [each.result() for each in waiting] == [{}] * 40


def test_a_process_stops_while_a_provider_is_silent(make_broker, make_provider):
    broker, provider = make_broker(forwarding={"timeout": "1h"}), make_provider()
    broker.register(provider.url, ["far"])
    provider.is_open.clear()
    with ThreadPoolExecutor() as pool:
        pool.submit(broker.call, "GET", "/entities/far")
        wait_until(lambda: provider.calls, "it has been forwarded")
        assert broker.penstock.stop() == 0


def test_a_failing_provider_leaves_a_partial_result_that_says_why(
    make_broker, store, make_provider, refusing_url
):
    broker, bad = make_broker(store, forwarding={"timeout": "1s"}), make_provider()
    broker.put("near", heat=1)
    broker.register(bad.url, ["far"])
    secret = b"what only it may know"
    for answer, cause in [
        ((500, secret), "answered 500"),
        ((302, b""), "answered 302"),
        ((200, secret), "not NGSIv2"),
        ((200, b""), "not NGSIv2"),
        ((200, {"id": "far"}), "not NGSIv2"),
        ((200, [{"type": "T"}]), "not NGSIv2"),
        ((200, [{"id": "far", "heat": secret.decode()}]), "not NGSIv2"),
        ((200, b"[" * 100_000), "not NGSIv2"),
        ((200, b'[{"id": "\xff"}]'), "not NGSIv2"),
        ((200, b" " * 17_000_000), "larger than"),
    ]:
        bad.answer = lambda _, answer=answer: answer
        reply = broker.do("GET", "/entities")
        assert [each["id"] for each in reply.json] == ["near"]
        warning = reply.headers["Penstock-Warning"]
        assert bad.url in warning
        assert cause in warning or "timed out" in warning
        assert secret.decode() not in warning

    bad.is_open.clear()
    broker.register(refusing_url, ["gone"])
    for name, cause in [("far", "timed out"), ("gone", "no connection")]:
        for reply in [broker.call("GET", f"/entities/{name}"), patch(broker, name, heat=1)]:
            assert fault(reply) == (404, "NotFound")
            assert cause in reply.json["description"]


def test_an_update_that_is_made_in_part_names_the_rest(broker, make_provider):
    good, bad = make_provider(), make_provider()
    bad.answer = lambda _: (404, {"error": "NotFound"})
    broker.register(good.url, ["hall"], ["heat"])
    broker.register(bad.url, ["hall"], ["light"])
    for rest in ["light", "unregistered"]:
        reply = patch(broker, "hall", heat=1, **{rest: 2})
        assert fault(reply) == (404, "PartialUpdate")
        assert f"hall ({rest})" in reply.json["description"]
    assert good.bodies() == [update_of("hall", heat=1)] * 2


def test_a_request_makes_only_so_many_calls(make_broker, make_provider):
    broker = make_broker(forwarding={"max_calls": 2})
    providers = [make_provider(entity("hall", **{name: 1})) for name in "abc"]
    for name, each in zip("abc", providers, strict=True):
        broker.register(each.url, ["hall"], [name])
    reply = broker.do("GET", "/entities/hall/attrs?options=keyValues")
    assert reply.json == {"a": 1, "b": 1}
    assert "max_calls is 2" in reply.headers["Penstock-Warning"]
    assert fault(patch(broker, "hall", a=2, b=2, c=2)) == (404, "PartialUpdate")
    assert [len(each.calls) for each in providers] == [2, 2, 0]


def test_a_provider_that_never_runs_out_of_pages_is_cut_off(make_broker, make_provider):
    broker = make_broker(forwarding={"timeout": "1h"})
    provider = make_provider(*(entity(f"e{n}") for n in range(1000)))
    broker.register(provider.url, [ANY])
    assert "first 10000" in broker.do("GET", "/entities").headers["Penstock-Warning"]
    assert len(provider.calls) == 10


@pytest.mark.parametrize("options", [{"forwarding": {"enabled": False}}, {"deny": ["127.0.0.1"]}])
def test_a_stored_registration_yields_to_the_configuration(make_broker, make_provider, options):
    broker, provider = make_broker(), make_provider(entity("hall", heat=1))
    broker.register(provider.url, ["hall"])
    broker.penstock.kill()
    broker.penstock.configure({"broker": options})
    broker.penstock.start()
    assert broker.call("GET", "/entities/hall").status == patch(broker, "hall", a=1).status == 404
    assert provider.calls == []


def test_a_name_that_resolves_to_a_denied_address_is_not_called(make_broker, make_provider):
    broker, provider = make_broker(allow=["192.0.2.0/24"]), make_provider(entity("hall"))
    broker.register(provider.url.replace("127.0.0.1", "localhost"), ["hall"])
    assert "localhost" in broker.do("GET", "/entities").headers["Penstock-Warning"]
    assert provider.calls == []
