"""`penstock test`, as an author of pipelines uses it."""

import json
import random
import re
import select
import socket

import pytest
from harness import ROOT, cli, json_lines

HTTP = {"http": "http://127.0.0.1:9/enrich"}
SINK = {"webhook": "http://127.0.0.1:9/sink"}
GATED = ["register", "resequence", SINK]
ENRICHED = ["register", HTTP, "resequence", SINK]


def put(name, seq=None, **attributes):
    return {"id": name, "seq": seq, "attributes": attributes}


@pytest.fixture
def run(tmp_path):
    """Runs one case against a configuration, or against one pipeline of these stages."""

    def start(config, *flags, env=None, **case):
        if isinstance(config, list):
            config = {"pipelines": {"p": {"from": "t", "stages": config}}}
        (tmp_path / "a.yaml").write_text(json.dumps(config))
        suite = {"env": env, "cases": [{"name": "it works", "records": [put("a")], **case}]}
        (tmp_path / "a.test.yaml").write_text(json.dumps(suite, indent=1))
        return cli("test", "a.test.yaml", *flags, cwd=tmp_path, env={"OUTER": "set"})

    return start


@pytest.fixture
def differences(run):
    """Each as id, path, expected and got; or as its message, if it is about the whole case."""

    def start(config, **case):
        done = run(config, "--json", **case)
        assert all(line.startswith("warning: ") for line in done.stderr.splitlines())
        found = json.loads(done.stdout)["cases"][0]["differences"]
        assert done.returncode == (1 if found else 0)
        return [
            (d["id"], d["path"], d.get("expected"), d.get("got")) if "id" in d else d["message"]
            for d in found
        ]

    return start


def test_the_examples_pass_and_leave_nothing(tmp_path):
    done = cli("test", ROOT / "configs" / "tests", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.endswith("\n7 passed, 0 failed\n")
    assert list(tmp_path.iterdir()) == []
    picked = cli("test", ROOT / "configs" / "tests", "--case", "deletes", "--json")
    assert json.loads(picked.stdout)["passed"] == 2
    assert cli("test", ROOT / "configs" / "tests", "--case", "no such").returncode == 2
    assert cli("test", tmp_path).returncode == 2


def test_the_manual_shows_what_is_printed(tmp_path):
    page = (ROOT / "docs" / "testing.md").read_text()
    config, cases = re.findall(r"```yaml\n(.*?)```", page, re.S)
    (tmp_path / "products.yaml").write_text(config)
    (tmp_path / "products.test.yaml").write_text(cases)
    done = cli("test", "products.test.yaml", cwd=tmp_path)
    assert done.returncode == 1
    assert f"$ penstock test products.test.yaml\n{done.stdout}```" in page


def test_it_uses_no_server_port_program_or_folder_that_is_named(differences, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        url, database = f"http://{address}", {"uri": f"mongodb://{address}", "database": "d"}
        targets = {
            "webhook": url,
            "opensearch": {"url": url, "index": "i"},
            "solr": {"url": url, "collection": "c"},
            "mongodb": database | {"collection": "c"},
            "search_index": None,
            "file": "out.jsonl",
            "update": {"type": "T"},
            "notify": None,
        }
        stages = ["register", {"http": {"url": url, "cache": True}}, {"exec": ["touch", "ran"]}]
        stages += ["resequence", *({name: options} for name, options in targets.items())]
        config = {
            "listen": address,
            "queue": {"kafka": {"brokers": address}},
            "store": {"mongodb": database},
            "agents": {"site": {"web": url}},
            "pipelines": {"p": {"from": "t", "stages": stages}},
        }
        holds = {name: {"a": {}} for name in targets}
        assert differences(config, stubs={"http": {}, "exec": {}}, holds=holds) == []
        assert select.select([server], [], [], 0)[0] == []
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.test.yaml", "a.yaml"]


def test_each_difference_has_its_id_path_and_values(differences):
    sent = [put("a", n=1, big=9007199254740993, tags=["x", "y"], o={"a.b": 1}, more=1), put("c")]
    wanted = {"n": "1", "big": 9007199254740992, "tags": ["z"], "o": {"a.b": 1.0, "b": 2}}
    assert differences(GATED, records=sent, holds={"webhook": {"a": wanted, "b": {"n": 1}}}) == [
        ("a", "attributes.n", "1", 1),
        ("a", "attributes.big", 9007199254740992, 9007199254740993),
        ("a", "attributes.tags[0]", "z", "x"),
        ("a", "attributes.tags[1]", None, "y"),
        ("a", "attributes.o.b", 2, None),
        ("a", "attributes.more", None, 1),
        ("b", "", {"n": 1}, None),
        ("c", "", None, {}),
    ]


def test_a_partial_match_compares_what_is_named(differences):
    holds = {"webhook": {"a": {"n": 1, "gone": None, "kept": None}}}
    found = differences(GATED, records=[put("a", n=1, m=2, kept=3)], match="partial", holds=holds)
    assert found == [("a", "attributes.kept", None, 3)]


def test_long_texts_are_shown_where_they_part(run):
    start = "é" * 1000
    holds = {"webhook": {"a": {"text": start + "this"}}}
    shown = run(GATED, records=[put("a", text=start + "that")], holds=holds).stdout
    assert re.search(r'expected \.\.\.é+this", got \.\.\.é+that"\n', shown)


def test_order_counts_within_an_id_and_a_delete_is_no_put(differences):
    sent = [put("a", 1), put("b", 1), put("a", 2), {"id": "b", "op": "delete", "seq": 2}]
    wanted = [{"id": "b"}, {"id": "b"}, {"id": "a", "seq": 2}, {"id": "z"}]
    assert differences(GATED, records=sent, receives={"webhook": wanted}) == [
        ("b", "op", "put", "delete"),
        ("a", "seq", 2, 1),
        ("z", "", {"id": "z"}, None),
        ("a", "", None, {"id": "a", "op": "put", "seq": 2, "epoch": 0, "attributes": {}}),
    ]


def test_scripts_splits_chains_and_branches_are_the_real_ones(differences):
    first = ["register", {"script": "record.attributes.n = record.attributes.n * 2"}]
    branches = {
        "parts": [{"split": "parts"}, "resequence", SINK],
        "large": {"when": "n>5", "stages": [{"remove": "parts"}, "resequence", SINK]},
    }
    second = [{"set": {"fields": {"seen": True}}}, {"branch": branches}]
    pipelines = {
        "one": {"from": "in", "stages": [*first, {"publish": "doubled"}]},
        "two": {"from": "doubled", "stages": second},
    }
    sent = [put("a", n=3, parts=[{"k": 0}, {"k": 1}]), put("a", n=1, parts=[{"k": 2}])]
    large = [{"id": "a", "attributes": {"n": 6, "seen": True}}, {"id": "a", "op": "delete"}]
    assert not differences(
        {"pipelines": pipelines},
        records=sent,
        topics={"doubled": [{"id": "a"}, put("a", 1, n=2, parts=[{"k": 2}])]},
        holds={"two.parts/webhook": {"a#0": {"k": 2}}},
        receives={"two.large/webhook": large},
    )


def test_a_target_receives_what_it_does_in_a_real_run(differences, make_penstock, tmp_path):
    written = tmp_path / "out.jsonl"
    script = "if record.attributes.n == 5 then error('five') end record.annotations.seen = true"
    first = ["register", {"filter": "n!=3"}, {"script": script}, {"split": "parts"}]
    config = {
        "pipelines": {
            "one": {"from": "in", "stages": [*first, {"publish": "parts"}]},
            "two": {"from": "parts", "stages": ["resequence", {"file": str(written)}]},
        }
    }
    chance = random.Random(7)
    sent = [
        put(chance.choice("abc"), seq + chance.randrange(9), n=n, parts=[{"k": seq}] * (n % 4))
        | ({"op": "delete"} if n == 0 else {})
        for seq, n in enumerate(chance.choices(range(8), k=30))
    ]
    penstock = make_penstock(config).start()
    for each in sent:
        assert penstock.post(json_lines([each])).status == 202
        penstock.wait_idle()
    real = [json.loads(line) for line in written.read_text().splitlines()]
    assert {each["op"] for each in real} == {"put", "delete"}
    letters = json.loads(cli("dead-letters", "list", "--url", penstock.url, "--json").stdout)
    failed = [{"id": each["id"], "reason": each["reason"]} for each in letters["dead_letters"]]
    assert failed
    assert differences(config, records=sent, receives={"file": real}, dead_letters=failed) == []


def test_a_target_gets_no_delete_for_what_it_never_had(differences):
    stages = ["register", {"filter": "n>1"}, "resequence", "search_index"]
    assert differences(stages, receives={"search_index": []}) == []


def test_only_a_fenced_target_refuses_an_older_version_without_a_gate(differences):
    sent = [put("a", 2, n=2), {**put("a", 3, m=3), "op": "patch"}, put("a", 1, n=1)]
    holds = {"webhook": {"a": {"n": 1}}, "search_index": {"a": {"n": 2, "m": 3}}}
    assert differences([SINK, "search_index"], records=sent, holds=holds) == []


def test_every_run_supersedes_the_same_versions(run):
    script = {"code": "for i = 1, record.attributes.n % 7 * 2000 do end", "processes": 3}
    stages = ["register", {"script": script}, HTTP, "resequence", SINK]
    config = {"pipelines": {"p": {"from": "t", "read_ahead": 16, "stages": stages}}}
    case = {
        "at_once": True,
        "records": [put(str(n % 11), n, n=n) for n in range(200)],
        "stubs": {"http": [{"when": "n>50", "status": 500, "times": 6}, {}]},
        "receives": {"webhook": []},
    }
    [printed] = {run(config, "--json", **case).stdout for _ in range(5)}
    assert 11 < len(json.loads(printed)["cases"][0]["differences"]) < 200


def test_http_fills_its_templates_and_reads_the_reply_as_it_always_does(differences):
    single = {"url": "http://127.0.0.1:9/{{sku}}", "pick": "stock.count", "into": "stock"}
    batched = {"url": "http://127.0.0.1:9/", "batch": 4, "batch_results": "data"}
    stubs = {
        "p/http": {"reply": {"stock": {"count": 4}}},
        "p/http#2": [{"id": "c", "reply": {"error": "too long"}}, {"reply": {"x": 1}}],
    }
    assert not differences(
        [{"http": single}, {"http": batched}, SINK],
        records=[put("a", sku=1), put("b"), put("c", sku=2)],
        stubs=stubs,
        holds={"webhook": {"a": {"sku": 1, "stock": 4, "x": 1}}},
        dead_letters=[{"id": "c", "reason": "too long"}, {"id": "b", "reason": "sku"}],
    )


def test_a_cache_hides_from_a_script_what_it_always_does(differences):
    script = {"code": "record.attributes.saw = record.attributes.m ~= nil", "cache": {"by": "n"}}
    holds = {"webhook": {"a": {"n": 1, "m": 2, "saw": False}}}
    assert not differences([{"script": script}, SINK], records=[put("a", n=1, m=2)], holds=holds)


@pytest.mark.parametrize("stage", ["http", "webhook"])
def test_attempts_are_counted(differences, stage):
    def after(failures, **expected):
        stubs = {"http": {}, stage: [{"retry": "busy", "times": failures}]}
        stubs[stage] += [{}] if stage == "http" and failures < 8 else []
        return differences(ENRICHED, stubs=stubs, **expected)

    assert after(7, holds={"webhook": {"a": {}}}) == []
    assert after(8, dead_letters=[{"id": "a", "stage": stage, "reason": "busy (attempt 8)"}]) == []


def test_dead_letters_must_be_those_that_are_expected(differences):
    config = {
        "router": [{"when": "id!=lost", "send": "t"}],
        "pipelines": {"p": {"from": "t", "stages": [SINK]}},
    }
    found = differences(
        config,
        records=[put("a"), put("b"), put("lost")],
        stubs={"webhook": {"error": "no room"}},
        dead_letters=[{"id": "lost", "stage": "router"}, {"id": "a", "reason": "other"}, "z"],
    )
    letter = {"pipeline": "p", "stage": "webhook", "reason": "no room"}
    assert found == [
        ("a", "", {"reason": "other"}, letter),
        ("z", "", {}, None),
        ("b", "", None, letter),
    ]


def test_a_loose_dead_letter_leaves_a_stricter_one_its_match(differences):
    config = {"pipelines": {name: {"from": "t", "stages": [SINK]} for name in "pq"}}
    stubs = {f"{name}/webhook": {"error": "no room"} for name in "pq"}
    for name in "pq":
        wanted = [{"id": "a"}, {"id": "a", "pipeline": name}]
        assert differences(config, stubs=stubs, dead_letters=wanted) == []


def test_what_a_script_prints_is_shown_on_request(run):
    stages = [{"script": "print('saw ' .. record.id)"}, SINK]
    assert "saw a" not in run(stages, dead_letters=[]).stderr
    assert "saw a" in run(stages, "--verbose", dead_letters=[]).stderr


def test_messages_of_other_producers_go_to_their_topic(differences):
    config = {"pipelines": {"p": {"from": "rows", "format": "debezium", "stages": GATED}}}
    config["queue"] = {"kafka": {"brokers": "127.0.0.1:9"}}
    change = {"op": "c", "source": {}, "after": {"n": 1}}
    sent = [{"topic": "rows", "key": {"id": n}, "value": change} for n in (1, 2)]
    sent.append({"topic": "rows", "key": {"id": 2}})
    assert differences(config, records=sent, holds={"webhook": {"1": {"n": 1}}}) == []


def test_attachments_are_base64_text_or_files(differences, tmp_path):
    (tmp_path / "page.bin").write_bytes(b"\xff\x00")
    sent = {"id": "a", "attachments": {"x": {"file": "page.bin"}, "y": {"text": "hi"}}}
    wanted = {"id": "a", "attachments": {"y": "aGk=", "x": "/wA="}}
    assert differences(GATED, records=[sent], receives={"webhook": [wanted]}) == []
    wanted["attachments"]["y"] = {"text": "ho"}
    found = differences(GATED, records=[sent], receives={"webhook": [wanted]})
    assert found == [("a", "attachments.y", "aG8=", "aGk=")]


@pytest.mark.parametrize(
    ("stages", "stubs", "message"),
    [
        (ENRICHED, {}, 'the record "a" has reached p/http, and no stub answers for it'),
        (ENRICHED, {"http": {"id": "b"}}, "no stub answers"),
        (ENRICHED, {"http": {"status": 503}}, "still waits after a simulated day.*answered 503"),
        (GATED, {"webhook": {"id": "b", "error": "x"}}, "stub of p/webhook has answered for no"),
        ([{"register": {"on_missing_version": "error"}}, *GATED[1:]], {}, "stopped at the record"),
    ],
)
def test_what_keeps_a_case_from_showing_anything_fails_it(differences, stages, stubs, message):
    [found] = differences(stages, stubs=stubs, dead_letters=[])
    assert re.search(message, found)


def test_a_missing_gate_is_warned_of_although_no_case_can_show_it(run):
    done = run([HTTP, SINK], stubs={"http": {}}, dead_letters=[])
    assert done.returncode == 0
    assert "an older version can overwrite a newer one" in done.stderr


def test_variables_come_from_the_file_alone(run):
    stages = [{"set": {"fields": {"v": "${OUTER}"}}}, SINK]
    assert 'OUTER is not set; give it under "env"' in run(stages, dead_letters=[]).stderr
    for given, value in [("own", "own"), ("${OUTER}", "set")]:
        done = run(stages, env={"OUTER": given}, holds={"webhook": {"a": {"v": value}}})
        assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"hold": {}}, 'unknown key "hold"; did you mean "holds"?'),
        ({"holds": {"webhok": {}}}, 'no target "webhok"; did you mean "webhook"?'),
        ({"holds": {"webhook": {"a": 1}}}, "expected a map"),
        ({"topics": {"tt": []}}, 'no topic "tt"; did you mean "t"?'),
        ({"stubs": {"http": {}}}, "write one of: p/http, p/http#2"),
        ({"stubs": {"p/http": {"replay": {}}}}, 'did you mean "reply"?'),
        ({"stubs": {"p/http": {"reply": {}, "error": "x"}}}, "give only one of"),
        ({"stubs": {"p/http": {"status": 99}}}, "from 200 to 599"),
        ({"stubs": {"webhook": {"reply": {}}}}, 'a target has no "reply"'),
        ({"records": [{"id": "a", "atributes": {}}]}, 'did you mean "attributes"?'),
        ({"records": [{"id": "a", "seq": -1}]}, '"seq" must be a whole number'),
        ({"records": [{"id": "a", "attachments": {"x": "a, b"}}]}, "or write {text: ...}"),
        ({"records": [{"id": "a", "attachments": {"x": {"file": "no"}}}]}, "cannot read no"),
        ({"receives": {"webhook": [{"op": "delete"}]}}, '"id" is missing'),
        ({"records": []}, "list at least one"),
        ({}, "it expects nothing"),
    ],
)
def test_a_fault_in_the_file_has_its_line_and_cause(run, case, cause):
    done = run([HTTP, HTTP, SINK], **case)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.match(r'a\.test\.yaml:\d+:\d+: case "it works": ', done.stderr)
    assert cause in done.stderr


def test_a_configuration_is_not_taken_for_cases():
    done = cli("test", ROOT / "configs" / "webhook.yaml")
    assert done.returncode == 2
    assert "this is a configuration" in done.stderr
