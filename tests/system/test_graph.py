"""`penstock graph`, read back by Graphviz and by the rules of Mermaid's flowcharts."""

import json
import re
import subprocess

import pytest
from harness import ROOT, cli

QUOTED = r'"((?:[^"#<>&`%$:;|*\\\n]|#\d+;|<br>)+)"'
BRACKETS = {"([": "])", "{": "}", "[(": ")]", "[": "]", "{{": "}}", "[[": "]]"}


def read_mermaid(text):
    """Gives each box's frame and the arrows, by their labels. Refuses any other statement."""

    def label(quoted):
        return re.sub(r"#(\d+);", lambda code: chr(int(code[1])), quoted.replace("<br>", "\n"))

    head, *lines = (line.strip() for line in text.splitlines())
    assert head == "flowchart LR"
    boxes, arrows, frame = {}, [], ""
    for line in lines:
        assert not re.search(r"direction\s", line)
        if found := re.fullmatch(rf"subgraph p\d+ \[{QUOTED}\]", line):
            assert not frame
            frame = label(found[1])
        elif found := re.fullmatch(rf"(n\d+)([(\[{{]+){QUOTED}([)\]}}]+)", line):
            assert BRACKETS[found[2]] == found[4]
            boxes[found[1]] = (frame, label(found[3]))
        elif found := re.fullmatch(rf"(n\d+) (?:-->|-\.->)(?:\|{QUOTED}\|)? (n\d+)", line):
            arrows.append((boxes[found[1]][1], label(found[2] or ""), boxes[found[3]][1]))
        else:
            assert (line, bool(frame)) == ("end", True)
            frame = ""
    assert not frame
    return sorted(boxes.values()), sorted(arrows)


def read_dot(text):
    """The same, from the text that Graphviz draws."""

    def label(drawn):
        return "\n".join(each["text"] for each in drawn.get("_ldraw_", []) if each["op"] == "T")

    done = subprocess.run(["dot", "-Tjson"], input=text, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    graph = json.loads(done.stdout)
    objects = graph["objects"]
    frames = {box: label(each) for each in objects for box in each.get("nodes", [])}
    boxes = [(frames.get(e["_gvid"], ""), label(e)) for e in objects if "nodes" not in e]
    arrows = [
        (label(objects[each["tail"]]), label(each), label(objects[each["head"]]))
        for each in graph.get("edges", [])
    ]
    return sorted(boxes), sorted(arrows)


def draw(path, env=None):
    mermaid, dot = (cli("graph", path, *flags, env=env) for flags in ([], ["--format", "dot"]))
    assert (mermaid.returncode, mermaid.stderr) == (0, "")
    drawn = read_dot(dot.stdout)
    assert read_mermaid(mermaid.stdout) == drawn
    return drawn


@pytest.fixture
def written(tmp_path):
    def write(config):
        (tmp_path / "a.yaml").write_text(json.dumps(config))
        return tmp_path / "a.yaml"

    return write


def test_every_example_is_the_same_drawing_in_both_languages():
    for each in (ROOT / "configs").rglob("*.yaml"):
        if ".test" not in each.suffixes:
            boxes, _ = draw(each)
            assert boxes, each


def test_it_shows_agents_rules_topics_branches_gates_and_targets(written):
    branches = {
        "search": ["resequence", {"search_index": "docs"}],
        "log": {"when": "size>9", "stages": [{"file": "log.jsonl"}]},
    }
    stages = [
        {"register": {"on_missing_version": {"topic": "odd"}}},
        {"extract": {"when": "size>0"}},
        {"branch": branches},
    ]
    config = {
        "agents": {"share": {"files": "docs"}},
        "router": [{"when": "source==share", "send": "in"}, {"send": "rest"}],
        "pipelines": {"end": {"from": "in", "stages": stages}},
    }
    boxes, arrows = draw(written(config))
    fork, extract = "penstock.end.branches", "extract\nwhen size>0"
    assert set(arrows) == {
        ("HTTP API", "", "router"),
        ("agent share\nfiles", "", "router"),
        ("router", "rule 1\nwhen source==share", "in"),
        ("router", "rule 2", "rest"),
        ("in", "", "register"),
        ("register", "odd records", "odd"),
        ("register", "", extract),
        ("register", "registers", "resequence"),
        (extract, "", "publish"),
        ("publish", "", fork),
        (fork, "", "resequence"),
        ("resequence", "", "search_index\ndocs"),
        (fork, "", "filter\nsize>9"),
        ("filter\nsize>9", "", "file\nlog.jsonl"),
    }
    assert {("pipeline end", extract), ("branch end.search", "resequence"), ("", fork)} < set(boxes)


def test_a_mirror_points_at_its_gate_and_a_foreign_topic_has_no_router():
    _, arrows = draw(ROOT / "configs" / "set-ups" / "mirror-queue.yaml")
    assert ("register", "registers", "resequence") in arrows
    boxes, arrows = draw(ROOT / "configs" / "debezium.yaml")
    assert ("other producers", "", "shop.public.products") in arrows
    assert ("", "router") not in boxes


def test_any_condition_is_shown_as_it_is(written):
    odd = "t=='\"] --> <b>&amp; #35; `a` *b* _c_ $$d$$ fa:fa-x %%{e}%% |\\N\\n direction TB é\\'"
    stages = [{"filter": odd}, {"file": "1. <a>\n"}]
    pipelines = {"p": {"from": "_t_", "stages": stages}}
    _, arrows = draw(written({"router": [{"when": odd, "send": "_t_"}], "pipelines": pipelines}))
    assert ("router", f"when {odd}", "_t_") in arrows
    assert (f"filter\n{odd}", "", "file\n1. <a>\\x0a") in arrows


def test_no_secret_is_shown(written):
    url = "http://me:hush@127.0.0.1:9/hush?key=hush"
    stages = [
        {"filter": "key==${KEY}"},
        {"http": {"url": url, "headers": {"X-Key": "hush"}, "when": "key!=${KEY}"}},
        {"exec": ["run", "--key=hush"]},
        {"set": {"fields": {"key": "hush"}}},
        {"webhook": url},
        {"opensearch": {"url": "http://127.0.0.1:9/hush", "index": "i"}},
        {"mongodb": {"uri": "mongodb://me:hush@127.0.0.1:9", "database": "d", "collection": "c"}},
    ]
    config = {
        "agents": {"site": {"web": "http://127.0.0.1:9/?key=hush"}},
        "router": [{"when": "key==${KEY}", "send": "t"}],
        "pipelines": {"p": {"from": "t", "stages": stages}},
    }
    drawn = str(draw(written(config), {"KEY": "hush"}))
    assert "hush" not in drawn
    assert "key==${KEY}" in drawn


def test_json_and_faults_are_as_for_other_commands(written):
    example = ROOT / "configs" / "webhook.yaml"
    printed = json.loads(cli("graph", example, "--json").stdout)
    assert printed == {"format": "mermaid", "graph": cli("graph", example).stdout}
    assert cli("graph", example, "--format", "svg").returncode == 2
    done = cli("graph", written({"pipeline": {}}))
    assert (done.returncode, done.stdout) == (2, "")
    assert 'did you mean "pipelines"?' in done.stderr
