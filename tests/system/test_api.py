"""The HTTP API, with good input and bad."""

import json
import urllib.parse

import pytest
from harness import json_lines, wait_until
from receiver import Latch

INDEXED = ["register", "resequence", "search_index"]
GOOD = '{"id": "good"}\n'


def test_takes_a_record_an_array_or_lines(pipeline, queue):
    penstock = pipeline(INDEXED, queue=queue)
    assert penstock.post(json.dumps({"id": "a"}, indent=2)).json == {"accepted": 1}
    assert penstock.post('[{"id": "b"}, {"id": "c"}]').json == {"accepted": 2}
    assert penstock.post('{"id": "d"}\r\n\r\n{"id": 5}').json == {"accepted": 2}
    penstock.wait_idle()
    assert [hit["id"] for hit in penstock.search()["hits"]] == ["5", "a", "b", "c", "d"]


def test_names_the_line_and_the_cause_and_accepts_nothing(pipeline):
    penstock = pipeline(INDEXED, limits={"record_size": "1KB"})
    causes = {
        b'{"id": "a"': "malformed JSON",
        b'{"id": "a",}': "malformed JSON",
        b'{"id": "\xff"}': "invalid UTF-8",
        b'{"attributes": {}}': '"id" is missing',
        b'{"id": ""}': "the id is empty",
        b'{"id": "a", "seq": -1}': '"seq" must be a whole number in the range',
        b'{"id": "a", "seq": 9223372036854775808}': '"seq" must be a whole number in the range',
        b'{"id": "a", "seq": 1.5}': '"seq" must be a whole number',
        b'{"id": "a", "op": "upsert"}': '"op" must be put, patch or delete',
        b'{"id": "a", "title": "x"}': 'unknown key "title"',
        b'{"id": "a", "attachments": {"x": "%"}}': "not base64",
        b'{"id": "a", "attributes": {"x": "' + b"x" * 1000 + b'"}}': "limits.record_size",
        b'{"id": "a", "attributes": {"x": ' + b"[" * 100_000: "nested deeper than",
        b'"text"': "must be a JSON object",
    }
    for line, cause in causes.items():
        reply = penstock.post(GOOD.encode() + line + b"\n" + GOOD.encode())
        assert (reply.status, reply.json["line"]) == (400, 2), line[:50]
        assert reply.json["error"].startswith("line 2: ")
        assert cause in reply.json["error"]
    assert penstock.post("").status == 400
    penstock.wait_idle()
    assert penstock.counts()["received"] == 0


def test_refuses_a_request_above_the_limit(pipeline):
    penstock = pipeline(INDEXED, limits={"request_size": "1KB"})
    assert penstock.post(GOOD * 100_000).status == 413
    assert penstock.post(GOOD).status == 202


def test_refuses_too_many_records_and_a_compressed_body(pipeline):
    penstock = pipeline(INDEXED)
    reply = penstock.post(GOOD * 100_001)
    assert (reply.status, "up to 100000 records" in reply.json["error"]) == (413, True)
    zipped = penstock.request("POST", "/api/records", b"\x1f\x8b", {"Content-Encoding": "gzip"})
    assert zipped.status == 415


def test_lists_a_large_dead_letter_without_its_content(pipeline, queue):
    penstock = pipeline([{"register": {"seq": "missing"}}], queue=queue)
    penstock.push({"id": "large", "attributes": {"text": "x" * 500_000}})
    penstock.wait_idle()
    [letter] = penstock.dead_letters()
    assert (letter["id"], "record" in letter) == ("large", False)
    assert "missing" in letter["reason"]
    assert letter["size"] > 500_000


def test_warns_of_records_that_a_changed_pipeline_left_behind(pipeline, receiver, topic):
    receiver.on_sink = Latch().then(200)
    penstock = pipeline([receiver.webhook], shutdown_timeout="1s")
    penstock.push({"id": "a"})
    penstock.kill()
    penstock.configure({"pipelines": {"p": {"from": "other", "stages": INDEXED}}})
    assert f'reads topic "{topic}", and 1 of its records' in penstock.run_until_idle().stderr


def test_routes_by_the_first_rule_and_refuses_what_none_takes(make_penstock, queue, topic):
    names = {name: f"{topic}-{name}" for name in ["large", "audit", "small"]}
    router = [
        {"when": "size>1000;lang==en,de", "send": [names["large"], names["audit"]]},
        {"when": "size", "send": names["small"]},
    ]
    pipelines = {
        name: {"from": own, "stages": ["register", "resequence", {"search_index": name}]}
        for name, own in names.items()
    }
    penstock = make_penstock({"queue": queue, "router": router, "pipelines": pipelines}).start()

    def held():
        penstock.wait_idle()
        return [[hit["id"] for hit in penstock.search(index=name)["hits"]] for name in names]

    penstock.push(
        {"id": "a", "attributes": {"size": 2000, "lang": "de"}},
        {"id": "b", "attributes": {"size": 2000, "lang": "fr"}},
    )
    assert held() == [["a"], ["a"], ["b"]]
    assert "no router rule matches" in penstock.post('{"id": "c"}').json["error"]
    penstock.push({"id": "a", "op": "delete"}, {"id": "b", "op": "delete"})
    assert held() == [[], [], []]


def test_answers_429_past_the_backlog_limit_until_it_drains(pipeline, receiver, queue):
    latch = Latch()
    receiver.on_sink = latch.then(200)
    penstock = pipeline([receiver.webhook], queue=queue, limits={"backlog": 10})
    penstock.push(*({"id": str(n)} for n in range(10)))
    reply = penstock.post(GOOD)
    assert reply.status == 429
    assert int(reply.headers["Retry-After"]) > 0
    latch.open()
    wait_until(lambda: penstock.post(GOOD).status == 202, "it takes records again")
    penstock.wait_idle()
    assert len(receiver.delivered) == 11


def test_is_not_idle_from_a_202_until_delivery_even_across_a_crash(pipeline, receiver, queue):
    latch = Latch()
    receiver.on_enrich = latch.then({})
    penstock = pipeline(["register", receiver.http, "resequence", receiver.webhook], queue=queue)
    assert penstock.status()["idle"]
    penstock.push({"id": "a"})
    assert not penstock.status()["idle"]
    penstock.kill()
    assert not penstock.start().status()["idle"]
    latch.open()
    penstock.wait_idle()
    assert receiver.state() == {"a": {}}


def test_every_target_gets_the_digits_that_were_sent(pipeline, receiver, queue):
    edit = {"set": {"fields": {"x": 1}}}
    targets = ["search_index", receiver.webhook, {"file": "out.jsonl"}]
    penstock = pipeline(["register", edit, receiver.http, "resequence", *targets], queue=queue)
    numbers = '"n":9007199254740993,"big":123456789012345678901234567890,"price":1.10'
    penstock.post(f'{{"id":"a","seq":9007199254740993,"attributes":{{{numbers}}}}}')
    penstock.wait_idle()
    assert numbers in (penstock.folder / "out.jsonl").read_text()
    assert numbers in penstock.request("GET", "/api/search/default").text
    assert receiver.delivered[0]["seq"] == receiver.state()["a"]["n"] == 9007199254740993


def test_searches_rank_and_page_and_take_any_words(pipeline):
    penstock = pipeline(INDEXED)
    titles = {"body": "Manual", "title": "Pump", **{f"other{n}": "Valve" for n in range(5)}}
    texts = {"body": "How to prime a pump before it runs."}
    penstock.post(
        json_lines(
            {"id": key, "attributes": {"title": title, "text": texts.get(key, "None.")}}
            for key, title in titles.items()
        )
    )
    penstock.wait_idle()
    assert [hit["id"] for hit in penstock.search("q=pump")["hits"]] == ["title", "body"]
    page = penstock.search("q=pump&limit=1&offset=1")
    assert page["total"] == 2
    assert "a **pump** before" in page["hits"][0]["snippet"]
    for words in ['"', "AND", "a OR", "NEAR(", "x:y", "-", "*", "^a", "\0"]:
        assert "total" in penstock.search("q=" + urllib.parse.quote(words)), words


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/healthz", 200),
        ("GET", "/api/records", 405),
        ("GET", "/nothing", 404),
        ("GET", "/api/search/unknown", 404),
        ("GET", "/api/search/..%2Fqueue", 404),
        ("GET", "/api/search/default?limit=-1", 400),
    ],
)
def test_answers_other_requests_in_json(pipeline, method, path, status):
    reply = pipeline(INDEXED).request(method, path)
    assert reply.status == status
    assert ("error" in reply.json) == (status != 200)
