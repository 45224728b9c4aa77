"""`stages`, `schema` and `init`."""

import json
import re

import pytest
import yaml
from harness import ROOT, cli
from jsonschema import Draft7Validator


@pytest.fixture(scope="module")
def schema():
    return json.loads(cli("schema").stdout)


@pytest.fixture(scope="module")
def components():
    return json.loads(cli("stages", "--json").stdout)


def faults(schema, text):
    return [each.message for each in Draft7Validator(schema).iter_errors(yaml.safe_load(text))]


def with_stage(stage):
    return f"pipelines: {{p: {{from: t, stages: [{stage}]}}}}"


def test_stages_lists_what_the_reference_has_and_describes_each(components):
    names = re.findall(r"^### (\w+)", cli("reference").stdout, re.M)
    assert [each["name"] for each in components] == names
    assert re.findall(r"^  (\w+) ", cli("stages").stdout, re.M) == names
    for each in components:
        page = cli("stages", each["name"]).stdout
        assert each["example"] in page
        assert re.findall(r"^  (\w+): ", page.split("\nOptions", 1)[-1], re.M) == [
            option["key"] for option in each["options"]
        ]


def test_stages_gives_types_and_defaults_and_suggests_a_name():
    page = cli("stages", "webhook").stdout
    assert "  url: URL, required\n" in page
    assert "  timeout: duration, by default 30s\n" in page
    assert json.loads(cli("stages", "files", "--json").stdout)["kind"] == "agent"
    done = cli("stages", "resequense")
    assert done.returncode == 2
    assert 'did you mean "resequence"?' in done.stderr


def test_the_schema_accepts_every_example(schema, components):
    Draft7Validator.check_schema(schema)
    files = [each for each in (ROOT / "configs").rglob("*.yaml") if ".test" not in each.suffixes]
    texts = [each.read_text() for each in files]
    for page in (ROOT / "docs").glob("*.md"):
        blocks = re.findall(r"```yaml\n(.*?)```", page.read_text(), re.S)
        texts += [b for b in blocks if re.search("^(pipelines|agents|broker|access):", b, re.M)]
    for each in components:
        holder = "agents: {a: {%s}}" if each["kind"] == "agent" else with_stage("{%s}")
        own = yaml.safe_load(each["example"])
        texts.append(holder.replace("{%s}", json.dumps(own)))
    assert len(texts) > 50
    for text in texts:
        assert faults(schema, text) == [], text


@pytest.mark.parametrize(
    "text",
    [
        "pipeline: {}",
        "queue: kafak",
        "queue: {kafka: {partitions: 8}}",
        "store: {mongodb: {uri: 'mongodb://localhost', pool_size: 0}}",
        "broker: {delivery: {timeout: 5}}",
        "broker: {cache: maybe}",
        "limits: {request_size: large}",
        "log: {level: loud}",
        "access: {tokens: [{token: abcdefghijklmnopq, scopes: [write]}]}",
        "access: [{token: abcdefghijklmnopq, scopes: read}]",
        "router: [{when: a}]",
        "agents: {a: {files: {paht: docs}}}",
        "pipelines: {p: {stages: [extract]}}",
        with_stage("resequense"),
        with_stage("webhook"),
        with_stage("{resequence: {mode: newest}}"),
        with_stage("{extract: {retry: {attempts: many}}}"),
        with_stage("{extract: {}, publish: u}"),
        with_stage("{branch: {a: [extrcat]}}"),
        with_stage("{branch: {a: {from: u, stages: [extract]}}}"),
    ],
)
def test_the_schema_refuses_what_check_does(schema, tmp_path, text):
    (tmp_path / "bad.yaml").write_text(text)
    assert cli("check", tmp_path / "bad.yaml").returncode == 2
    assert faults(schema, text)


@pytest.mark.parametrize(
    "text", ["tls:", with_stage("{extract: {cache: off}}"), with_stage("{extract: {cache: True}}")]
)
def test_the_schema_and_check_agree_on_rare_spellings(schema, tmp_path, text):
    (tmp_path / "rare.yaml").write_text(text)
    assert cli("check", tmp_path / "rare.yaml").returncode == 0
    assert faults(schema, text) == []


def test_the_schema_knows_the_form_of_every_option(schema):
    """An option of a new type or section would otherwise take any value, unnoticed."""

    def open_options(part):
        children = part.values() if isinstance(part, dict) else part
        found = [part["description"]] if list(part) == ["description"] else []
        return found + [d for c in children if isinstance(c, dict | list) for d in open_options(c)]

    any_value = re.findall(r"\| any value \|[^|]*\| (.*) \|", cli("reference").stdout)
    assert sorted(each.split(" By default")[0] for each in open_options(schema)) == sorted(
        any_value
    )


def test_init_writes_a_starter_whose_every_option_works(schema, tmp_path):
    assert cli("init", "new/shop", cwd=tmp_path).returncode == 0
    folder = tmp_path / "new" / "shop"
    assert json.loads((folder / "penstock.schema.json").read_text()) == schema
    starter = (folder / "penstock.yaml").read_text()
    everything = re.sub(r"^( *)#(?=[-\w]|  \w|    \w)", r"\1", starter, flags=re.M)
    assert yaml.safe_load(everything).keys() >= {"queue", "store", "agents"}
    for text in [starter, everything]:
        (tmp_path / "tried.yaml").write_text(text)
        assert cli("check", tmp_path / "tried.yaml").returncode == 0
        assert faults(schema, text) == []


def test_init_replaces_nothing_and_says_what_is_in_the_way(tmp_path):
    (tmp_path / "penstock.yaml").write_text("mine")
    for folder, cause in [(".", "exists"), ("penstock.yaml/below", "cannot make the folder")]:
        done = cli("init", folder, cwd=tmp_path)
        assert done.returncode == 1
        assert cause in done.stderr
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        ("penstock.yaml", "mine")
    ]
