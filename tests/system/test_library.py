"""Builds examples/own-stage outside the checkout, as a user's project, in both ways."""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import ROOT, cli
from tools import run

BUILD = ROOT / "build"
CORES = len(os.sched_getaffinity(0))


def cache_of(build):
    return dict(re.findall(r"^(\w+):\w+=(.*)$", (build / "CMakeCache.txt").read_text(), re.M))


def configure(project, build, **settings):
    settings["CMAKE_CXX_COMPILER"] = cache_of(BUILD)["CMAKE_CXX_COMPILER"]
    definitions = (f"-D{name}={value}" for name, value in settings.items())
    run("cmake", "-G", "Ninja", "-S", project, "-B", build, *definitions)


@pytest.fixture
def project(tmp_path):
    """The example, in a project that has headers with the names of Penstock's."""
    own = shutil.copytree(ROOT / "examples" / "own-stage", tmp_path / "project")
    for name in ["record/record.hpp", "platform/executor.hpp"]:
        (own / name).parent.mkdir()
        (own / name).write_text("#error Penstock has included a header of the user's\n")
    with (own / "CMakeLists.txt").open("a") as file:
        file.write("target_include_directories(my-penstock PRIVATE .)\n")
    with (own / "main.cpp").open("a") as file:
        file.write('#if __has_include("record/version.hpp")\n')
        file.write("#error Penstock's folders are on the user's include path\n#endif\n")
    return own


def assert_is_a_whole_penstock(program, project):
    def own(*arguments):
        return cli(*arguments, cwd=project, program=program)

    (project / "docs").mkdir()
    (project / "docs" / "a.txt").write_text("Prime the water pump")
    assert 'unknown stage "word_count"' in cli("check", "pipeline.yaml", cwd=project).stderr
    assert own("check", "pipeline.yaml").returncode == 0
    for command in [["reference"], ["stages", "word_count"], ["schema"]]:
        assert "The attribute that gets the count." in own(*command).stdout, command
    assert "word_count" in own("graph", "pipeline.yaml").stdout

    # A script runs in a worker, which is the program itself.
    last_stages = """\
      - script: record.attributes.twice = record.attributes.words * 2
      - file: {path: out.jsonl}
"""
    with (project / "pipeline.yaml").open("a") as file:
        file.write(last_stages)
    done = own("run", "pipeline.yaml", "--until-idle", "--listen", "127.0.0.1:0")
    assert done.returncode == 0, done.stderr
    attributes = json.loads((project / "out.jsonl").read_text())["attributes"]
    assert (attributes["words"], attributes["twice"]) == (4, 8)
    assert "a.txt" in own("search", "docs", "pump").stdout


def test_a_project_finds_an_installed_penstock_and_adds_a_stage(project, tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    assert run(prefix / "bin" / "penstock", "--version").startswith("penstock ")
    for each in prefix.rglob("*.cmake"):
        assert str(ROOT) not in each.read_text(), each

    with (project / "CMakeLists.txt").open("a") as file:
        file.write("add_executable(clash clash.cpp)\n")
        file.write("target_link_libraries(clash PRIVATE penstock::penstock)\n")
    (project / "clash.cpp").write_text("""\
#include <penstock/app/program.hpp>
int main(int argc, char** argv) {
    return penstock::run_program(argc, argv, {{.info = {.name = "extract"}}});
}
""")
    build = tmp_path / "build"
    configure(project, build, CMAKE_PREFIX_PATH=prefix)
    run("cmake", "--build", build, "--parallel", CORES)

    assert_is_a_whole_penstock(build / "my-penstock", project)
    done = cli("reference", program=build / "clash")
    assert (done.returncode, done.stdout) == (1, "")
    assert 'cannot add the stage "extract": another has that name' in done.stderr


def test_the_installed_headers_are_the_documented_ones_and_each_compiles_alone(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path, "--component", "development")
    include = tmp_path / "include"
    installed = {str(each.relative_to(include)) for each in include.rglob("*") if each.is_file()}

    def included_by(header):
        return set(re.findall(r"#include <(penstock/.*)>", (include / header).read_text()))

    page = (ROOT / "docs" / "library.md").read_text()
    documented = set(re.findall(r"^\| `<(penstock/\S+)>`", page, re.M))
    assert included_by("penstock/penstock.hpp") == documented
    assert set().union(*map(included_by, installed)) | {"penstock/penstock.hpp"} == installed

    def compile_alone(header):
        compiler = cache_of(BUILD)["CMAKE_CXX_COMPILER"]
        options = ["-std=c++20", "-Wall", "-Wextra", "-Werror", "-Wno-missing-field-initializers"]
        options += ["-fsyntax-only", "-I", include, "-x", "c++", "-"]
        run(compiler, *options, input=f"#include <{header}>\n", cwd=tmp_path)

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(compile_alone, installed))


@pytest.fixture
def repository(tmp_path):
    """The URL of a repository whose one commit is the checkout as it is now."""
    folder = tmp_path / "penstock.git"
    run("git", "init", "--bare", "--initial-branch=main", folder)
    git = ["git", f"--git-dir={folder}", f"--work-tree={ROOT}"]
    git += ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgSign=false"]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "commit", "--message=Snapshot", cwd=ROOT)
    return folder.as_uri()


def assert_leaves_its_parent_alone(build):
    assert cache_of(build)["CMAKE_BUILD_TYPE"] == ""
    assert not (build / "compile_commands.json").exists()
    assert not (build / "CPackConfig.cmake").exists()
    commands = run("ninja", "-C", build, "-t", "commands", "all").splitlines()
    [compiling] = [each for each in commands if each.endswith("/word_count.cpp")]
    [linking] = [each for each in commands if " -o my-penstock " in each]
    assert not re.search(r"ccache| -[WOf]|NDEBUG", compiling), compiling
    assert "-fuse-ld" not in linking
    objects = re.findall(
        r"CMakeFiles/([^/]+)\.dir/", run("ninja", "-C", build, "-t", "targets", "all")
    )
    assert {each for each in objects if not each.startswith("penstock_")} == {"my-penstock"}
    # Nothing has been built, so this fails if there is anything to install.
    run("cmake", "--install", build, "--prefix", build / "installed")
    assert not (build / "installed").exists()


def test_a_project_fetches_penstock_and_adds_a_stage(project, repository, tmp_path):
    fetching = {"PENSTOCK_URL": repository, "FETCHCONTENT_BASE_DIR": tmp_path / "fetched"}
    configure(project, tmp_path / "plain", **fetching)
    assert_leaves_its_parent_alone(tmp_path / "plain")

    # With the flags of build/, and in the same place beside the sources, the commands are the same
    # to ccache. That saves minutes.
    names = ["CMAKE_BUILD_TYPE", "CMAKE_CXX_FLAGS", "CMAKE_CXX_FLAGS_RELEASE", "PENSTOCK_WERROR"]
    build = tmp_path / "fetched" / "penstock-src" / "build"
    configure(project, build, **fetching, **{name: cache_of(BUILD)[name] for name in names})
    run("cmake", "--build", build, "--parallel", CORES)
    assert_is_a_whole_penstock(build / "my-penstock", project)
