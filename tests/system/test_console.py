"""The console in a real browser. Each test also fails on anything unexpected in its log."""

import re
from contextlib import closing
from urllib.parse import quote, urlsplit

import pytest
from browser import Browser
from harness import wait_until
from ngsi import Broker
from receiver import Latch
from relay import Relay
from selenium.common.exceptions import JavascriptException
from selenium.webdriver.common.keys import Keys

HOSTILE = "<img src=x onerror=alert(1)><script>alert(2)</script>\"'&amp; #?&=%"
INDEXED = ["register", "resequence", {"search_index": "docs"}]
TOKENS = {scope: f"the-secret-token-to-{scope}" for scope in ("push", "read", "admin")}


@pytest.fixture(scope="module")
def chromium():
    with closing(Browser()) as own:
        yield own


@pytest.fixture
def page(chromium, make_penstock):
    """It ends before the processes do. `expected` has patterns for the log's foreseen lines."""
    chromium.expected = []
    chromium.emulate()
    yield chromium
    chromium.driver.get("about:blank")
    log = chromium.complaints()
    assert [each for each in log if not any(re.search(p, each) for p in chromium.expected)] == []


def put(name, seq=1, **attributes):
    return {"id": name, "seq": seq, "attributes": attributes}


def refuse_all(receiver):
    """Returns the function that mends the receiver."""
    accept = receiver.on_sink

    async def refuse(record):
        return 400

    receiver.on_sink = refuse
    return lambda: setattr(receiver, "on_sink", accept)


@pytest.fixture
def hooked(pipeline, receiver):
    """Starts a pipeline that ends in an index and a webhook."""
    return lambda **top: pipeline([*INDEXED, receiver.webhook], **top)


def test_the_stages_show_live_counts_and_the_bottleneck(page, pipeline, receiver):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    stages = ["register", receiver.http, "resequence", receiver.webhook]
    penstock = pipeline(stages, {"concurrency": 3})
    page.open(penstock)
    page.wait_for("Idle", ".tiles")
    assert page.texts(".stage h3") == ["register", "http", "resequence", "webhook"]
    assert page.texts(".bottleneck") == []

    penstock.push(*(put(f"r{n}") for n in range(10)))
    page.wait_for("http 0/s lag 10 in flight 3 superseded 0", ".bottleneck")
    page.wait_for("lag 7 in flight 0", ".stage:first-child")
    page.wait_for("http takes 100% of the time", ".remarks")

    penstock.push(put("r9", 2))
    page.wait_for("superseded 1", ".stage:first-child")
    latch.open()
    page.wait_for("Lag 0 In flight 0 Delivered 10 Superseded 1", ".figures")
    assert page.texts(".bottleneck") == []
    assert float(page.texts(".stage .rate")[-1].removesuffix("/s")) >= 1


def test_a_gate_is_not_blamed_for_a_slow_target(page, pipeline, receiver):
    receiver.on_sink = Latch().then(200)
    penstock = pipeline(["register", {"resequence": {"mode": "ordered"}}, receiver.webhook])
    penstock.push(*(put("a", seq) for seq in range(1, 6)))
    page.open(penstock)
    page.wait_for("in flight 4", ".stage.order")
    page.wait_for("webhook", ".bottleneck")


def test_the_map_joins_pipelines_by_their_topics(page, make_penstock, receiver, tmp_path):
    (tmp_path / "docs").mkdir()
    pipelines = {
        "out": {"from": "clean", "stages": ["resequence", receiver.webhook]},
        "in": {"from": "raw", "stages": ["register", {"publish": "clean"}]},
    }
    agents = {"docs": {"files": str(tmp_path / "docs")}}
    page.open(make_penstock({"agents": agents, "pipelines": pipelines}).start("--only", "router"))
    page.wait_for("It does not run in this process")
    assert page.texts(".edge title") == [
        "HTTP → router",
        "docs → router",
        "router → raw",
        "raw → in",
        "in → clean",
        "clean → out",
    ]


def test_a_trace_shows_what_became_of_each_version(page, hooked, receiver):
    penstock = hooked()
    largest = 2**63 - 1
    for record in (put("a", 7), put("a", 6), {"id": "a", "op": "delete", "seq": 8}):
        penstock.push(record)
        penstock.wait_idle()
    refuse_all(receiver)
    penstock.push(put("a", largest))
    penstock.wait_idle()
    wait_until(lambda: '"failed"' in penstock.request("GET", "/api/trace?id=a").text, "it failed")

    page.open(penstock, "trace?id=a")
    page.wait_for("This record has 1 dead letter")
    assert page.texts(".timeline strong") == ["seq 7", "seq 6", "seq 8", f"seq {largest}"]
    assert page.texts(".timeline .badge") == ["delivered", "superseded", "deleted", "failed"]
    assert "dropped at register" in page.texts(".timeline li")[1]
    assert "answered 400" in page.texts(".timeline .reason")[0]
    page.click(".note a")
    page.wait_for("p › webhook", ".list")


def test_dead_letters_are_paged_filtered_and_replayed(page, hooked, receiver):
    mend = refuse_all(receiver)
    penstock = hooked()
    penstock.push(*(put(f"r{n}") for n in range(28)))
    penstock.wait_idle()
    page.open(penstock, "dead-letters?id=r5")
    page.wait_for("answered 400", ".reason")
    assert page.texts(".list a") == ["r5"]

    mend()
    page.click(".list button")
    page.wait_for("Replayed 1 letter.", "#notice")
    page.wait_for("No letter matches 27 letters wait")
    page.open(penstock, "dead-letters")
    page.wait_for("Replay these 25")
    page.click(".pager a")
    page.wait_for("Replay these 2 ")
    page.click(".bar button")
    page.wait_for("25 letters wait")
    penstock.wait_idle()
    assert len(receiver.state()) == 3


def test_a_refused_replay_gives_its_reason(page, pipeline, receiver):
    refuse_all(receiver)
    penstock = pipeline([receiver.webhook])
    penstock.push(put("a"))
    penstock.wait_idle()
    page.open(penstock, "dead-letters")
    page.wait_for("Replay", ".list")
    page.click(".list button")
    page.wait_for("Not replayed: a: ", "#notice")
    assert "force" in page.texts("#notice")[0]


def test_subscriptions_show_their_health_for_each_tenant(page, make_broker, make_subscriber):
    broker, well, ill = make_broker(), make_subscriber(), make_subscriber()
    ill.answer = lambda _: 503
    broker.subscribe(
        {"http": {"url": f"{well.url.removesuffix('/changes')}?to=a@b&key=hush"}},
        description="well",
    )
    broker.subscribe(ill, description="ill")
    broker.subscribe(well, description="paused", status="inactive")
    elsewhere = {"subject": {"entities": [{"id": "r"}]}, "notification": {"http": {"url": ill.url}}}
    broker.do("POST", "/subscriptions", elsewhere, Fiware_Service="city", Fiware_ServicePath="/a")
    page.open(broker.penstock, "subscriptions")
    page.wait_for("well nothing sent yet")

    broker.put("e", n=1)
    for line in ("well healthy", "ill failing", "paused inactive"):
        page.wait_for(line, ".line")
    assert "503" in page.texts(".reason")[0]
    assert "hush" not in page.texts("body")[0]

    page.press("/", "city", Keys.ENTER)
    page.wait_for("1 subscription,")
    page.expected.append("status of 400")
    for name, cause in (("no good", "That did not work"), ("город", "only ASCII")):
        page.open(broker.penstock, f"subscriptions?tenant={quote(name)}")
        page.wait_for(cause, "[role=alert]")


def test_search_marks_matches_and_has_pages_and_indexes(page, pipeline):
    penstock = pipeline([*INDEXED, {"search_index": {"name": "few", "when": "n==3"}}])
    penstock.push(*(put(f"r{n}", n=n, text="**a** water *pump*") for n in range(23)))
    penstock.wait_idle()
    page.open(penstock, "search?q=pump")
    page.wait_for("1 to 20 of 23")
    assert page.texts("mark") == ["pump"] * 20
    page.click(".pager a")
    page.wait_for("21 to 23 of 23")
    page.click(".choices a:last-child")
    page.wait_for("1 document r3")
    page.press("/", "valve", Keys.ENTER)
    page.wait_for("Nothing matches")
    assert page.texts(".choices [aria-current]") == ["few"]


def test_record_text_stays_text_and_fits_a_narrow_dark_screen(page, hooked, receiver):
    refuse_all(receiver)
    penstock = hooked()
    name = HOSTILE + "w" * 300
    penstock.push(put(name, title=HOSTILE, text=f"pump {HOSTILE}", n=2**53 + 1))
    penstock.wait_idle()
    Broker(penstock).subscribe({"http": {"url": receiver.url}}, description="&lt" * 200)
    receiver.on_sink = Latch().then(200)
    penstock.push(put(f"{name}2"))
    page.emulate(width=360, scheme="dark")

    for address, text in (
        ("pipelines", name),
        ("search?q=pump", f"pump {HOSTILE[:30]}"),
        ("subscriptions", "&lt&lt"),
        (f"trace?id={quote(name)}", "seq 1"),
        ("dead-letters", name),
    ):
        page.open(penstock, address)
        page.wait_for(text)
        assert page.texts("main :is(img, script, b)") == []
        assert page.run("return document.documentElement.scrollWidth") <= 360, address

    page.click("summary")
    page.wait_for(str(2**53 + 1), "pre")
    page.click(".list a")
    page.wait_for("1 dead letter")
    assert page.run("return document.querySelector('#controls input').value") == name
    background = page.run("return getComputedStyle(document.body).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 50

    page.expected.append("TrustedHTML")
    with pytest.raises(JavascriptException, match="TrustedHTML"):
        page.run("document.body.innerHTML = arguments[0]", HOSTILE)


def test_a_token_is_asked_for_and_kept_out_of_addresses(page, hooked, receiver):
    mend = refuse_all(receiver)
    tokens = [{"token": token, "scopes": scope} for scope, token in TOKENS.items()]
    penstock = hooked(access={"tokens": tokens})
    penstock.request("POST", "/api/records", '{"id": "a"}', {"X-Auth-Token": TOKENS["push"]})
    page.expected.append("status of 40[13]")

    def answer(cause, token):
        page.wait_for(cause, "dialog[open]")
        page.press(token, Keys.ENTER)

    page.open(penstock)
    page.wait_for("A token is needed")
    page.press(Keys.ESCAPE)
    page.click(".state button")
    answer('needs a token with the scope "read"', "not-a-token-of-this-server")
    answer("not one of this server's", TOKENS["push"])
    answer('lacks the scope "read"', TOKENS["read"])
    page.wait_for("Dead letters 1", ".tiles")

    page.open(penstock, "dead-letters")
    page.driver.refresh()
    page.wait_for("Replay", ".list")
    mend()
    page.click(".list button")
    answer('lacks the scope "admin"', TOKENS["admin"])
    page.click(".list button")
    page.wait_for("No dead letters")
    wait_until(receiver.state, "the replay arrives")

    addresses = page.run("return performance.getEntries().map((each) => each.name).join()")
    assert "replay?handles=" in addresses
    assert "secret" not in addresses + page.driver.current_url + page.driver.page_source
    assert page.run("return [localStorage.length, document.cookie]") == [0, ""]
    page.click("#token-button")
    page.click("#token-forget")
    page.wait_for("A token is needed")


def test_the_keyboard_is_enough(page, hooked, receiver):
    mend = refuse_all(receiver)
    penstock = hooked()
    penstock.push(put("a", text="pump"))
    penstock.wait_idle()
    mend()
    page.open(penstock)
    page.wait_for("Pushed here 1")
    page.tab_to("1")
    penstock.push(put("b"))
    page.wait_for("Delivered 1")
    assert page.focused() == "1", "a refresh must leave the focus alone"

    page.press(Keys.ENTER)
    page.wait_for("Replay", ".list")
    assert page.focused() == "Dead letters"
    page.tab_to("Replay a")
    page.press(Keys.SPACE)
    page.wait_for("No dead letters")
    assert page.run("return document.activeElement.id") == "content"

    page.tab_to("Search")
    page.press(Keys.ENTER)
    page.wait_for("2 documents")
    page.press("/", "pump", Keys.ENTER)
    page.wait_for("1 document a")
    page.tab_to("a")
    page.press(Keys.ENTER)
    page.wait_for("seq 1", ".timeline")


def test_each_view_says_why_it_is_empty(page, make_penstock):
    penstock = make_penstock({}).start()
    for address, title in (
        ("no-such-view", "No pipelines"),
        ("trace", "Which record?"),
        ("trace?id=a", "No sign of this record"),
        ("dead-letters", "No dead letters"),
        ("subscriptions", "No subscriptions"),
        ("search", "No index"),
    ):
        page.open(penstock, address)
        page.wait_for(title, ".state h2")


def test_the_page_tells_of_an_outage_and_outlives_it(page, hooked):
    penstock = hooked()
    with closing(Relay(penstock.url)) as relay:
        page.open(relay)
        page.wait_for("Idle")
        page.expected.append("net::ERR_")
        relay.is_cut = True
        page.wait_for("The server cannot be reached", "[role=alert]")
        relay.is_cut = False
        page.wait_for("Idle")


def test_the_stages_are_shown_while_the_queue_is_down(page, make_penstock, receiver):
    with closing(Relay(receiver.url)) as relay:
        relay.is_cut = True
        queue = {"kafka": {"brokers": urlsplit(relay.url).netloc}}
        config = {"queue": queue, "pipelines": {"p": {"from": "t", "stages": INDEXED}}}
        page.open(make_penstock(config).start(ready=False))
        page.wait_for("The queue does not answer")
        assert page.texts(".stage h3") == ["register", "resequence", "search_index"]
