"""The manual's commands, links and names, and the docstrings' examples."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
import typer

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.cli.app import app as simulator
from hpcghca.estimates.cautions import Caution
from hpcghca_analysis.cli.app import app as analyser
from programs import ROOT, execute

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
PARTS = {
    part: [ROOT / link for link in re.findall(r"\((docs/.*?)\)", links)]
    for part, links in re.findall(r"^\| (.*?) \| (\[.*) \|$", PAGES[0].read_text(), re.MULTILINE)
}
GUIDES = PARTS["Start here"] + PARTS["How to"]
COMMANDS = {
    f"{app.info.name} {name}": command
    for app in (simulator, analyser)
    for name, command in typer.main.get_command(app).commands.items()
}
FOREIGN_FLAGS = {
    *("--mpi", "--signal", "--open-mode", "--mem-per-cpu", "--oversubscribe", "--pty"),
    *("--build-arg", "--rm", "--read-only", "--user"),
}
INSTALLING = r"python3 -m venv .*?pip install[^&\n]*(&& )?|\.venv/bin/"
SMALLER = {
    "1e8": "1e6",
    "0.3%": "5%",
    "--length 512": "--length 64",
    "ring:2e4": "ring:500",
    "--precision 0.1%": "--precision 5%",
    "-o cohort.nc": "--steps 2e3 -o cohort.nc",
    "-o square.nc": "--precision 10% -o square.nc",
    "small-world:5000": "small-world:300",
    "random:5000:10 --population": "random:300:10 --precision 5% --population",
    "--population root=0:1": "--population root=0:1 --precision 10%",
    "--trials 1e5 --max-steps 1024": "--trials 1e4 --max-steps 128",
}
# The scripts of jobs/ take minutes at their own sizes. Each of these patterns must be found.
SMALLER_JOBS = {
    "avalanches": {"=3e5": "=3e3", "=4e6": "=2e4", r"max-steps \d+": "max-steps 64"},
    "lattices": {"=0.3%": "=20%", "=512": "=32", "=64": "=10", "=3000": "=400", "256": "32"}
    | {"steps 64": "steps 3"},
    "networks": {"=0.1%": "=10%", "=1e4": "=300", "=0.5%": "=10%", "world:5000": "world:300"},
    "paper": {r"(echo|--precision) 0\.\d+%": r"\1 20%"},
}
PICTURES = {"avalanches": 3, "lattices": 2, "networks": 2, "paper": 8}
STAND_INS = """
module() { :; }
docker() { :; }
apptainer() { :; }
srun() { mpirun "${@:2}"; }
sbatch() (
    srun() { "${@:3}"; }
    export -f srun
    sed -i 's/--length 1e8/--length 1e4/; s/--precision 0.1%/--steps 300/' "$1"
    bash "$1"
)
"""


def named(page):
    return page.name


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL)


def flags_in(text):
    return set(re.findall(r"(?<![\w#-])--[a-z][a-z-]*", re.sub(r"\]\(.*?\)", "", text)))


def flags_of(command):
    return {flag for x in command.params for flag in (*x.opts, *x.secondary_opts)}


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}


def run_smaller(script, arguments):
    text, name = script.read_text(), script.parent.name
    for pattern, small in SMALLER_JOBS[name].items():
        text, found = re.subn(pattern, small, text)
        assert found, pattern
    script.write_text(text)
    execute([script, *arguments], timeout=280, RANKS="1")
    assert len(list(Path(f"{name}-quick").rglob("*.png"))) == PICTURES[name]


@pytest.mark.parametrize("page", [PAGES[0], *GUIDES], ids=named)
def test_the_commands_run_at_small_sizes(page):
    made = []
    for language, code in blocks(page):
        if "pytest" in code:
            continue
        for large, small in SMALLER.items():
            code = code.replace(large, small)
        if language == "python":
            execute(["python", "-c", code])
            continue
        code, script, rest = re.match(
            r"(.*?)(?:^(jobs/\S+)(.*))?\Z", re.sub(INSTALLING, "", code), re.DOTALL | re.MULTILINE
        ).groups()
        execute(["bash", "-euc", STAND_INS + code], timeout=280)
        if script:
            run_smaller(Path(script), rest.split())
        made += re.findall(r"-o (\S+)", code)
    assert made
    assert all(Path(name).exists() for name in made)


def test_the_contents_list_every_page_once():
    assert list(PARTS) == ["Start here", "How to", "Reference", "Methods"]
    assert sorted(page for pages in PARTS.values() for page in pages) == PAGES[1:]


@pytest.mark.parametrize("page", GUIDES, ids=named)
def test_a_guide_needs_no_word_of_the_inner_workings(page):
    assert not re.findall(r"kernel|numba|halo|engine|bit plane", page.read_text().lower())


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((.*?)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_options_that_a_page_names_exist(page):
    text = page.read_text().replace("\\\n", "")
    assert flags_in(text) <= FOREIGN_FLAGS.union(*map(flags_of, COMMANDS.values()))
    for name, arguments in re.findall(r"(hpcghca(?:-analysis)? [a-z]+)( [^`\n]*)", text):
        if flags := flags_in(arguments):
            assert flags <= flags_of(COMMANDS[name]), name + arguments


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_and_stands_in_the_manual(name):
    manual = "".join(page.read_text() for page in PAGES)
    for option in COMMANDS[name].params:
        assert re.match(r"[A-Z].*\.", option.help), option.name
        if (flag := option.opts[0]).startswith("-"):
            assert re.search(rf"[` ]{flag}(?![\w-])", manual), flag


def test_every_caution_has_a_verdict_and_a_cure():
    _, *sections = (DOCS / "cautions.md").read_text().split("\n## ")
    for caution, section in zip(Caution, sections, strict=True):
        assert section.startswith(f"`{caution.name.lower()}` ({caution.value})")
        assert re.search(r"\*\*Publish:\*\*\s(yes|no|only).*\*\*Cure:\*\*", section, re.DOTALL)


@pytest.mark.parametrize("package", [hpcghca, analysis])
def test_the_manual_names_the_public_interface(package):
    manual = (DOCS / "python-api.md").read_text()
    section = manual.split(f"## `{package.__name__}`\n")[1].split("\n## ")[0]
    documented = set(re.findall(r"^\| `(\w+)", section, re.MULTILINE))
    assert documented | {"__version__", "HpcghcaError", "InputError"} == set(package.__all__)


def test_public_functions_explain_their_arguments_and_their_examples_hold():
    hpcghca.run(p=[0, 1], stimulus="log:1e-5:1:11", precision="1%", output="curve.nc")
    for replica, name in enumerate(("a.nc", "b.nc", "waves.nc")):
        sizes = {"length": 100, "steps": 50, "raster_cells": "0:50", "first_replica": replica}
        hpcghca.run(p=[0.9, 1], stimulus=0.01, **sizes, output=name)
    hpcghca.avalanches(dimensions=2, p="lin:0.39:0.41:5", max_steps=128, output="spread.nc")
    steps = {"recovery": 0.3, "stimulus": 1e-3, "steps": 2e4, "output": "threshold.nc"}
    world = {"network": "small-world:500:10:0.6", "weights": "exponential"}
    hpcghca.run(**world, threshold="lin:1.6:2.6:6", **steps)
    table = re.search(r"'END'\n(.*?)END", (DOCS / "fitting.md").read_text(), re.DOTALL)
    Path("responses.csv").write_text(table[1])

    public = [getattr(package, x) for package in (hpcghca, analysis) for x in package.__all__]
    runner = doctest.DocTestRunner()
    for function in filter(inspect.isfunction, public):
        explained = re.findall(r"^ +\**([\w, ]+): ", inspect.getdoc(function), re.MULTILINE)
        assert set(inspect.signature(function).parameters) <= set(", ".join(explained).split(", "))
        (example,) = doctest.DocTestFinder().find(function)
        assert example.examples, function
        runner.run(example)
    assert not runner.failures


@pytest.mark.quick
def test_the_manual_is_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= 20_000
