"""Every command and Python example of the README and the walk-throughs runs, in a page's order.

A block that needs what a test cannot have is marked by a comment above it: <!-- needs a GPU -->.
"""

import inspect
import re
import shlex
import shutil

import pytest

import gpu_sa
from tests.support.paths import ROOT

PAGES = [
    "README.md",
    *(f"docs/{name}.md" for name in ("planning", "research", "fleets", "air", "usage")),
]
BLOCK = re.compile(r"(<!-- needs .*? -->\n)?```(sh|console|python)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(cli, page):
    run_examples(cli, page, "")


def test_the_example_on_a_map_runs(cli, benchmarks, town):
    shutil.copy(benchmarks / "maps/liechtenstein.osm.pbf", "liechtenstein-latest.osm.pbf")
    run_examples(cli, "docs/planning.md", "<!-- needs a map -->\n")


def run_examples(cli, page, given):
    shutil.copytree(ROOT / "instances", "instances")
    blocks = [
        (kind, text)
        for needs, kind, text in BLOCK.findall((ROOT / page).read_text())
        if needs == given
    ]
    assert blocks
    names = {}
    for kind, text in blocks:
        if kind == "python":
            exec(text, names)
            continue
        text = text.replace("\\\n", " ")
        for example in text.splitlines() if kind == "sh" else text.removeprefix("$ ").split("\n$ "):
            command, *shown = example.splitlines()
            program, *arguments = shlex.split(command, comments=True)
            status, output, messages = cli(*arguments)
            assert (program, status) == ("gpu-sa", int("gpu-sa: error" in example)), messages
            # Figures depend on the machine, but the first word of each line must be there.
            starts = {line.split()[0] for line in shown if line[:1].isalpha()}
            assert starts <= {*output.split(), *messages.split()}, command


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        titles = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_table_of_names_is_the_whole_api():
    table = (ROOT / "docs/usage.md").read_text().partition("| name | is |")[2]
    assert set(gpu_sa.__all__) - {"__version__"} <= set(re.findall(r"`(\w+)", table))
    rows = {row[3:].split("`")[0].split("(")[0]: row for row in table.splitlines() if row}
    result = gpu_sa.solve(gpu_sa.generate(3), steps=10)
    for function in (gpu_sa.read, gpu_sa.solve):
        options = rows[function.__name__].partition("Options:")[2].replace("`Result`", "")
        named = set(re.findall(r"`([a-z_]+)`", options))
        assert named <= inspect.signature(function).parameters.keys()
    for owner, words in (
        (result, rows["Result"].split("|")[2]),
        (result.instance, rows["Instance.replace"].split("|")[1].replace("Instance", "")),
        (result.instance, rows["Instance.from_matrices"].split("|")[2].replace("`ponza`", "")),
    ):
        assert [
            name for name in re.findall(r"`\.?([a-z_]+)", words) if not hasattr(owner, name)
        ] == []
