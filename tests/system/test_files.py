"""From a folder to the index: the quickstart, and the `files` agent behind it."""

import json
import shutil

import pytest
from harness import PROGRAM, ROOT, cli, wait_until
from receiver import Latch


@pytest.fixture
def docs(tmp_path):
    folder = tmp_path / "my docs"
    (folder / "guides").mkdir(parents=True)
    (folder / "pump.md").write_text("# Pump\n\nPrime the *impeller* first.\n")
    (folder / "valve.html").write_bytes(b"<title>Valve</title><p>Caf\xe9 impeller</p>")
    (folder / "guides" / "seal.txt").write_text("Replace the gasket.\n", encoding="utf-16")
    (folder / "guides" / "hose.txt").write_text("Coil the hose.\n")
    return folder


@pytest.fixture
def quickstart(docs, tmp_path):
    def run(*arguments):
        env = {"PENSTOCK": PROGRAM, "PENSTOCK_DATA_DIR": str(tmp_path / "data")}
        return cli(docs, *arguments, env=env, program=ROOT / "scripts" / "quickstart")

    return run


def indexed(tmp_path, *words):
    found = cli("search", "--json", "--data-dir", tmp_path / "data", "docs", *words)
    return sorted(hit["id"] for hit in json.loads(found.stdout)["hits"])


def test_resend_fills_a_target_again(make_penstock, docs):
    stages = ["register", "resequence", "search_index"]
    agents = {"docs": {"files": str(docs)}}
    penstock = make_penstock(
        {"agents": agents, "pipelines": {"p": {"from": "t", "stages": stages}}}
    )
    runs = [json.loads(penstock.run_until_idle(*flags).stdout) for flags in [[], [], ["--resend"]]]
    assert [each["pipelines"]["p"]["delivered"] for each in runs] == [4, 0, 4]


def test_the_quickstart_indexes_a_folder_and_then_only_its_changes(quickstart, docs, tmp_path):
    first = quickstart()
    assert first.returncode == 0, first.stderr
    assert "4 pushed" in first.stdout
    assert "4 delivered, 0 deleted, 0 superseded, 0 filtered, 0 failed" in first.stdout
    assert "**impeller**" in first.stdout
    assert indexed(tmp_path, "café") == ["valve.html"]
    assert indexed(tmp_path, "gasket") == ["guides/seal.txt"]

    assert "0 pushed, 4 unchanged" in quickstart().stdout

    (docs / "pump.md").write_text("# Pump\n\nPrime the *turbines* first.\n")
    (docs / "valve.html").rename(docs / "tap.html")
    (docs / "guides" / "seal.txt").unlink()
    third = quickstart("--search", "turbines").stdout
    assert "4 pushed, 1 unchanged" in third
    assert "2 delivered, 2 deleted" in third
    assert "1. pump.md" in third
    assert indexed(tmp_path) == ["guides/hose.txt", "pump.md", "tap.html"]


def test_an_emptied_folder_deletes_nothing_until_the_user_says_so(quickstart, docs, tmp_path):
    quickstart()
    shutil.rmtree(docs)
    docs.mkdir()
    refused = quickstart()
    assert refused.returncode == 1
    assert "--allow-mass-deletion" in refused.stdout
    assert len(indexed(tmp_path)) == 4
    assert quickstart("--allow-mass-deletion").returncode == 0
    assert indexed(tmp_path) == []


def test_a_file_that_no_rule_takes_is_a_dead_letter(pipeline, docs, queue, topic):
    penstock = pipeline(
        ["register", "extract", "resequence", "search_index"],
        queue=queue,
        agents={"docs": {"files": str(docs)}},
        router=[{"when": r"source==docs;name~=\.(md|txt)$", "send": topic}],
    )
    penstock.wait_idle()
    assert penstock.search()["total"] == 3
    [letter] = penstock.dead_letters()
    assert letter["record"]["id"] == "valve.html"
    assert "no router rule matches" in letter["reason"]


def test_the_agent_pauses_at_the_backlog_limit(pipeline, receiver, docs):
    latch = Latch()
    receiver.on_sink = latch.then(200)
    agents = {"docs": {"files": {"path": str(docs), "interval": "50ms"}}}
    penstock = pipeline([receiver.webhook], agents=agents, limits={"backlog": 1})
    wait_until(lambda: penstock.status()["pushed"] > 0, "the first pass has pushed")
    (docs / "new.txt").write_text("New.")
    waiting = wait_until(lambda: penstock.status()["agents"]["docs"]["waiting"], "it pauses")
    assert "backlog" in waiting
    latch.open()
    wait_until(lambda: "new.txt" in receiver.state(), "it goes on")
