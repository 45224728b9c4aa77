"""The command line, and the examples and pages that come with it."""

import json
import re
import socket

import pytest
from harness import ROOT, cli, json_lines

INDEXED = ["register", "resequence", "search_index"]


def test_help_and_version():
    assert re.fullmatch(r"penstock \d+\.\d+\.\d+\n", cli("--version").stdout)
    for command in ["run", "check", "push", "search", "status"]:
        assert command in cli("--help").stdout
        assert "--json" in cli(command, "--help").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["frobnicate"],
        ["run"],
        ["check", "missing.yaml"],
        ["push", "missing.jsonl"],
        ["run", "configs/quickstart.yaml", "--only", "indx"],
        ["run", "configs/quickstart.yaml", "--listen", "nonsense"],
    ],
)
def test_wrong_arguments_exit_with_2(arguments):
    done = cli(*arguments, cwd=ROOT)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr


def test_a_server_that_is_not_there_exits_with_3():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = cli("status", "--url", f"http://127.0.0.1:{reserved.getsockname()[1]}")
    assert done.returncode == 3
    assert "cannot reach" in done.stderr


def test_check_names_file_line_and_cause(tmp_path):
    (tmp_path / "site.yaml").write_text("pipelines:\n  p:\n    from: t\n    stages: [extrat]\n")
    done = cli("check", "site.yaml", "--json", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr == (
        'site.yaml:4:14: pipeline "p": unknown stage "extrat"; did you mean "extract"?\n'
    )
    assert json.loads(done.stdout)["line"] == 4


def test_check_accepts_every_example_and_touches_nothing(tmp_path):
    examples = sorted(p for p in (ROOT / "configs").rglob("*.yaml") if ".test" not in p.suffixes)
    assert examples
    for each in examples:
        done = cli("check", each, cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, ""), each
    assert list(tmp_path.iterdir()) == []


def test_the_configurations_in_the_manual_are_valid(tmp_path):
    names = ["cache", "configuration", "foreign-topics", "resequencer"]
    pages = [ROOT / "README.md", *(ROOT / "docs" / f"{n}.md" for n in names)]
    blocks = [b for page in pages for b in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.S)]
    assert blocks
    for block in blocks:
        (tmp_path / "block.yaml").write_text(block)
        done = cli("check", tmp_path / "block.yaml")
        assert (done.returncode, done.stderr) == (0, ""), block


def test_check_refuses_a_variable_that_is_not_utf8(tmp_path):
    (tmp_path / "a.yaml").write_text("data_dir: ${ODD}")
    done = cli("check", tmp_path / "a.yaml", env={"ODD": "\udcff"})
    assert done.returncode == 2
    assert "a.yaml:1:11: the value of a variable is not UTF-8" in done.stderr


def test_arguments_that_the_server_refuses_exit_with_2(pipeline):
    url = pipeline(INDEXED).url
    for arguments in [["reset", "crm", "--by", 0], ["dead-letters", "list", "--limit", 5000]]:
        assert cli(*arguments, "--url", url).returncode == 2


def test_the_reference_is_current():
    page = (ROOT / "docs" / "reference.md").read_text()
    assert page == cli("reference").stdout, "run: build/penstock reference > docs/reference.md"


def test_the_webhook_example_delivers_the_newest_rows(make_penstock, receiver, tmp_path):
    async def enrich(record):
        return {"colour": "red"}

    receiver.on_enrich = enrich
    urls = {"ENRICH_URL": f"{receiver.url}/enrich", "SINK_URL": f"{receiver.url}/sink"}
    penstock = make_penstock(ROOT / "configs" / "webhook.yaml", urls).start()
    rows = [
        {"sku": "007", "updated_at": "2024-05-02T00:00:00Z", "cost": 1},
        {"sku": "007", "updated_at": "2024-05-01T00:00:00Z"},
        {"sku": 8, "updated_at": "2024-05-01", "discontinued": True},
    ]
    (tmp_path / "rows.json").write_text(json.dumps(rows, indent=2))
    flags = ["--url", penstock.url, "--id", "sku", "--seq", "updated_at", "--json"]
    assert json.loads(cli("push", *flags, tmp_path / "rows.json").stdout)["accepted"] == 3
    penstock.wait_idle()
    assert receiver.state() == {
        "007": {"sku": "007", "updated_at": "2024-05-02T00:00:00Z", "colour": "red"}
    }


def test_push_reports_each_bad_line_and_sends_the_rest(pipeline):
    penstock = pipeline(INDEXED)
    done = cli("push", "--url", penstock.url, "-", stdin='{"id":"a"}\n{"id":\n{"n":1}\n{"id":"b"}')
    assert (done.returncode, done.stdout) == (1, "2 accepted, 2 refused\n")
    assert "line 2: malformed JSON" in done.stderr
    assert 'line 3: "id" is missing (for flat rows, pass --id FIELD)' in done.stderr


def test_push_fits_itself_to_the_servers_limits(pipeline):
    penstock = pipeline(INDEXED, limits={"request_size": "20KB", "backlog": 400})
    records = json_lines({"id": str(n)} for n in range(1000))
    assert cli("push", "--url", penstock.url, stdin=records).stdout == "1000 accepted, 0 refused\n"
    penstock.wait_idle()
    assert penstock.search()["total"] == 1000


def test_search_works_through_the_server_and_without_one(pipeline):
    penstock = pipeline(INDEXED)
    penstock.push({"id": "a", "attributes": {"title": "Pumps", "text": "Prime it\x1b first."}})
    penstock.wait_idle()
    remote = cli("search", "--url", penstock.url, "default", "prime", "first")
    assert "1. a  (Pumps)\n     **Prime** it" in remote.stdout
    assert "\x1b" not in remote.stdout
    penstock.kill()
    assert cli("search", "default", "prime", "first", cwd=penstock.folder).stdout == remote.stdout
    assert cli("search", "unknown", cwd=penstock.folder).returncode == 1


def test_only_runs_the_named_pipelines_and_keeps_the_others_records(make_penstock):
    pipelines = {name: {"from": "t", "stages": ["register"]} for name in ["a", "b"]}
    penstock = make_penstock({"pipelines": pipelines}).start("--only", "a")
    penstock.push({"id": "1"})
    assert not penstock.counts("b")["running"]
    assert penstock.stop() == 0
    assert penstock.run_until_idle("--only", "a").returncode == 0
    after = json.loads(penstock.run_until_idle().stdout)["pipelines"]
    assert (after["a"]["delivered"], after["b"]["delivered"]) == (0, 1)
