"""Installs the Debian package below a folder of its own, and uses what it has put there."""

import json
import os
import pty
import re
import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path

import harness
import pytest
from documents import documents, setting
from harness import PATIENCE, ROOT, cli, wait_until
from tools import run

CONFIG = "etc/penstock/penstock.yaml"
PROGRAM = "usr/bin/penstock"
UNIT = "lib/systemd/system/penstock.service"


def dpkg(root, *arguments):
    """The dependencies are on the machine, not below the root. Its scripts see DPKG_ROOT."""
    options = [f"--root={root}", f"--log={root}/dpkg.log", "--path-include=*"]
    options += ["--force-depends", "--force-script-chrootless"]
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    run("fakeroot", "dpkg", *options, *arguments, env=os.environ | {"PATH": path})


@pytest.fixture
def package():
    return setting("PENSTOCK_DEB")


@pytest.fixture
def root(tmp_path, package):
    own = tmp_path / "root"
    (own / "var/lib/dpkg").mkdir(parents=True)
    dpkg(own, "--install", package)
    return own


def unit_below(root):
    return re.sub(r"(?<=[= ])(?=/usr/bin/penstock|/etc/)", str(root), (root / UNIT).read_text())


def unit_values(root, key):
    return re.findall(rf"^{key}=(.*)$", unit_below(root), re.M)


@pytest.fixture
def service(root, make_penstock):
    """The packaged configuration, set to a folder with a PDF and a text."""
    folder = root / "documents"
    folder.mkdir()
    (folder / "a.pdf").write_bytes(documents()["a.pdf"])
    (folder / "b.txt").write_text("Prime the pump")
    config = root / CONFIG
    config.write_text(config.read_text().replace("/srv/documents", str(folder)))
    own = make_penstock(config)
    own.env["STATE_DIRECTORY"] = str(own.folder)
    return own


def test_the_commands_of_the_unit_index_a_folder_and_reload(root, service, monkeypatch):
    assert unit_values(root, "ExecStart") == [f"{root / PROGRAM} run {service.config}"]
    monkeypatch.setattr(harness, "PROGRAM", root / PROGRAM)
    service.start()
    wait_until(lambda: service.search(index="docs").get("total") == 2, "both are indexed")
    found = run(root / PROGRAM, "search", "docs", "start", "--url", service.url, "--json", cwd=root)
    assert [each["id"] for each in json.loads(found)["hits"]] == ["a.pdf"]

    with service.config.open("a") as file:
        file.write("log: {format: json}\n")
    for command in unit_values(root, "ExecReload"):
        run(*shlex.split(command.replace("$MAINPID", str(service.process.pid))))
    wait_until(lambda: '"level":"info"' in service.log, "the log is JSON")
    assert service.stop() == 0


def system_calls_of(group):
    names = re.findall(r"^ +([@\w-]+)$", run("systemd-analyze", "syscall-filter", group), re.M)
    return set().union(*(system_calls_of(each) if "@" in each else {each} for each in names))


def test_extract_script_and_exec_do_only_what_the_unit_allows(root, service):
    answer = """
import json, sys
for line in sys.stdin:
    print(json.dumps({"id": json.loads(line)["id"], "merge": {"exec": True}}), flush=True)
"""
    stages = [
        {"script": "record.attributes.script = true"},
        {"exec": {"command": ["/usr/bin/python3", "-Bc", answer]}},
        {"file": {"path": "out.jsonl"}},
    ]
    with service.config.open("a") as file:
        file.writelines(f"      - {json.dumps(each)}\n" for each in stages)
    command = [root / PROGRAM, "run", service.config, "--until-idle", "--listen", "127.0.0.1:0"]
    tracer = ["strace", "--follow-forks", "--output", root / "trace"]
    env = os.environ | service.env | dict(e.split("=") for e in unit_values(root, "Environment"))
    run(*tracer, *command, cwd=service.folder, env=env, timeout=PATIENCE)

    lines = (service.folder / "out.jsonl").read_text().splitlines()
    written = {each["id"]: each["attributes"] for each in map(json.loads, lines)}
    assert "Then start." in written["a.pdf"]["text"]
    assert (written["a.pdf"]["script"], written["a.pdf"]["exec"]) == (True, True)

    trace = (root / "trace").read_text()
    calls = set(re.findall(r"^\d+ +(\w+)\(", trace, re.M))
    [group] = unit_values(root, "SystemCallFilter")
    assert "execve" in calls
    assert calls - system_calls_of(group) == set()
    [families] = unit_values(root, "RestrictAddressFamilies")
    assert {"AF_INET"} <= set(re.findall(r" socket\((\w+)", trace)) <= set(families.split())
    changed = re.findall(r'"([^"]*)", O_(?:WRONLY|RDWR)', trace)
    outside = {
        each for each in changed if not (service.folder / each).is_relative_to(service.folder)
    }
    assert changed
    assert outside <= {"/dev/null"}


def test_systemd_accepts_the_unit_and_finds_it_hardened(root):
    unit = root / "penstock.service"
    unit.write_text(unit_below(root))
    env = {"MANPATH": str(root / "usr/share/man")}
    done = cli("verify", unit, program="systemd-analyze", env=env)
    assert (done.returncode, done.stderr) == (0, "")
    # In tenths, of an exposure from 0 to 10.
    run("systemd-analyze", "security", "--offline=yes", "--threshold=20", unit)


def test_an_upgrade_keeps_the_configuration_and_a_purge_the_data(root, package):
    [user] = unit_values(root, "User")
    assert re.search(rf"^{user}:.*nologin$", (root / "etc/passwd").read_text(), re.M)
    (root / CONFIG).write_text("workers: 3\n")
    (root / "var/lib/penstock").mkdir()
    dpkg(root, "--install", package)
    dpkg(root, "--remove", "penstock")
    assert not (root / PROGRAM).exists()
    assert (root / CONFIG).read_text() == "workers: 3\n"
    dpkg(root, "--purge", "penstock")
    assert not (root / CONFIG).exists()
    assert (root / "var/lib/penstock").exists()


def brought_in_by(depends):
    """The packages that a Depends field leads to, taking the first of each choice."""
    fields = "${Package}\t${Provides}\t${Pre-Depends}, ${Depends}\n"
    rows = [each.split("\t") for each in run("dpkg-query", "-W", "-f", fields).splitlines()]

    def names(field):
        return re.findall(r"(?:^|, )([\w.+-]+)", field)

    needs = {each: [name] for name, provides, _ in rows for each in names(provides)}
    needs |= {name: names(field) for name, _, field in rows}
    found, due = set(), names(depends)
    while due:
        if (name := due.pop()) not in found:
            found.add(name)
            due += needs.get(name, [])
    return found & {name for name, _, _ in rows}


def test_depends_brings_in_each_library_and_program_that_is_used(root, package):
    loaded = run("ldd", root / PROGRAM)
    libraries = re.findall(r"(/\S+) \(0x", loaded)
    assert "not found" not in loaded
    assert any("rdkafka" in each for each in libraries)
    others = ["/usr/bin/pdftotext", "/usr/bin/kill", "/usr/bin/systemd-sysusers"]
    files = [str(Path(each).resolve()) for each in libraries + others]
    packages = brought_in_by(run("dpkg-deb", "--field", package, "Depends"))
    listing = run("dpkg-query", "--listfiles", *packages)
    # dpkg knows some files of /usr by their older place in /.
    brought = {each.removeprefix("/usr") for each in listing.splitlines()}
    assert [each for each in files if each.removeprefix("/usr") not in brought] == []


def test_lintian_misses_only_what_the_project_does_not_have(package):
    # It has no licence, change log or address of its own.
    known = "no-copyright-file,no-changelog,bogus-mail-host,root-in-contact"
    run("lintian", "--fail-on", "error,warning", "--suppress-tags", known, package)


def test_the_examples_are_installed_and_valid(root):
    examples = root / "usr/share/doc/penstock/examples"
    names = [each.relative_to(ROOT / "configs") for each in (ROOT / "configs").rglob("*.yaml")]
    assert names
    for each in names:
        command = "test" if each.name.endswith(".test.yaml") else "check"
        run(root / PROGRAM, command, examples / each, cwd=root)


def flags_by_command(program, *words):
    text = run(program, *words, "--help")
    found = {words: set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", text, re.M))}
    for name in re.findall(r"^  (\w\S*)", text.partition("\nSubcommands:")[2], re.M):
        found |= flags_by_command(program, *words, name)
    return found


def test_the_manual_page_and_the_completions_have_each_command_and_flag(root):
    commands = flags_by_command(root / PROGRAM)
    assert "--force" in commands["dead-letters", "replay"]
    env = {"MANPATH": str(root / "usr/share/man"), "MANWIDTH": "200", "LC_ALL": "C"}
    page = cli("--warnings", "penstock", program="man", env=env)
    assert (page.returncode, page.stderr) == (0, "")
    sections = re.split(r"\n {3,7}(?=penstock (?:[a-z-]+ )*\[OPTIONS\])", page.stdout)
    zsh = (root / "usr/share/zsh/vendor-completions/_penstock").read_text()
    bash = 'source "$0"; COMP_WORDS=("$@" --); COMP_CWORD=$#; _penstock "$1" -- "${!#}"'
    bash += '; echo "${COMPREPLY[*]}"'
    completion = root / "usr/share/bash-completion/completions/penstock"

    for words, flags in commands.items():
        name = " ".join(["penstock", *words])
        [section] = [each for each in sections if each.startswith(f"{name} [OPTIONS]")]
        assert set(re.findall(r"--[\w-]+", section)) >= flags - {"--help"}, name
        function = zsh.split(f"\n_{name.replace(' ', '_')}() {{")[1].split("\n}")[0]
        assert set(re.findall(r"'(--[\w-]+)=?\[", function)) == flags, name
        assert set(run("bash", "-c", bash, completion, *name.split()).split()) == flags, name


@contextmanager
def terminal(command, folder):
    """Yields a function that types into an interactive shell."""
    ours, theirs = pty.openpty()
    env = {"PATH": os.environ["PATH"], "HOME": str(folder), "TERM": "vt100"}
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(["setsid", "--ctty", *command], cwd=folder, env=env, **streams) as shell:
        try:
            yield lambda keys: os.write(ours, keys.encode())
        finally:
            shell.kill()
            os.close(ours)
            os.close(theirs)


@pytest.mark.parametrize(
    ("shell", "set_up"),
    [
        ("bash --norc", "source usr/share/bash-completion/completions/penstock"),
        ("zsh -f", "fpath+=$PWD/usr/share/zsh/vendor-completions; autoload compinit; compinit -u"),
    ],
    ids=["bash", "zsh"],
)
def test_the_tab_key_completes_commands_flags_values_and_files(root, shell, set_up):
    cases = {
        "dead-l\trep\t--fo\t": "dead-letters replay --force",
        "--json stat\t": "--json status",
        "push --format c\t": "push --format csv",
        "push --format=t\t": "push --format=tsv",
        "check dpkg.l\t": "check dpkg.log",
        "search --data-dir dpkg.l\t": "search --data-dir dpkg.log",
        "trace dpkg.l\t": "trace dpkg.l",
    }
    typed = root / "typed"
    typed.touch()
    with terminal(shell.split(), root) as type_in:
        type_in(f'{set_up}; penstock() {{ echo "$*" >>typed; }}\n')
        type_in("".join(f"penstock {keys}\n" for keys in cases))
        wait_until(lambda: typed.read_text().count("\n") == len(cases), "all lines have run")
    assert typed.read_text().splitlines() == list(cases.values())
