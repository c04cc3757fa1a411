"""Runs the docs. Their `pip` lines, and the tutorial, are run by .ci/test_installs.py."""

import ast
import importlib
import re
import shlex
import shutil

import nbclient
import nbformat
import pytest

import distill_core
from distill_core import algebra, commands, protocol, sampling, testing
from distill_core.builtin.sweep import axes
from distill_core.builtin.sweep.study_file import read_study
from distill_core.cli import main
from distill_core.engine.experiments import ExperimentBuilder, options_from
from distill_core.engine.planner import Planner
from distill_core.engine.point import plan_point
from doc_blocks import ROOT, blocks

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("plugins/*/*/*.md")),
]
PUBLIC = {
    module.__name__: set(module.__all__)
    for module in (distill_core, algebra, commands, protocol, sampling, testing)
}


def name_of(path):
    return str(path.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES[1:] if p.stem != "tutorial"], ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs/studies", "docs/studies")
    names = {}
    for language, text in blocks(page, tmp_path):
        if language == "python":
            exec(text, names)
        for line in text.replace("\\\n", " ").splitlines() if language == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[:1] == ["distill"] and "--cluster" not in words:  # Dask's own tests have that
                assert main(words[1:]) == int("exit status 1" in line), capfd.readouterr().err


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), page


@pytest.mark.slow
def test_the_readmes_output_is_real(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readme = PAGES[0].read_text()
    shown, design = re.findall(r"```text\n(.*?)```", readme, re.S)
    run_line, design_line = re.findall(r"^distill (.*)", readme, re.M)
    seed = re.search(r"seed (\d+)", shown)[1]
    printed = cli(f"{run_line} --seed {seed}").out
    assert re.sub(r"[\d.]+ s\n", "", printed).split() == re.sub(r"[\d.]+ s\n", "", shown).split()
    assert cli(design_line).out.startswith(design)


@pytest.mark.parametrize("study", sorted(ROOT.glob("docs/studies/*.toml")), ids=name_of)
def test_study_files_can_run(study, monkeypatch):
    monkeypatch.chdir(ROOT)
    if "[[links]]" in study.read_text():
        assert distill_core.experiment("steane", state="ghz:4", topology=f"network:{study}").routes
    else:
        builder = ExperimentBuilder()
        last = axes.points(options_from(read_study(study)), builder.without_unused)[-1]
        assert plan_point(Planner(), builder.build(last)).result.bare_infidelity > 0


def test_every_json_key_is_documented(cli):
    manual = (ROOT / "docs/results.md").read_text()
    assert [key for key in cli("run --code steane --json").json if f"`{key}`" not in manual] == []


@pytest.mark.slow
def test_plugins_use_public_names_alone_and_the_core_no_plugin():
    for source in [*ROOT.glob("plugins/*/*/distill_*/**/*.py"), *ROOT.glob("distill_core/**/*.py")]:
        folders = source.relative_to(ROOT).parts
        own = next(part for part in folders if part.startswith("distill_"))
        # These two stay on public names, as proof that the hooks are enough.
        if folders[1:3] in (("builtin", "hub"), ("builtin", "methods")):
            own = ".".join(folders[:3])
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("distill_") for alias in node.names), source
            if isinstance(node, ast.ImportFrom):
                assert not node.level, source
                if re.match(rf"(?!{own}\b)distill_", node.module):
                    names = {alias.name for alias in node.names}
                    public = PUBLIC.get(node.module, set())
                    if folders[0] == "plugins" and not node.module.startswith("distill_core"):
                        public = set(getattr(importlib.import_module(node.module), "__all__", ()))
                    assert names <= public, source


@pytest.mark.slow
def test_the_example_notebook_runs(tmp_path):
    book = nbformat.read(ROOT / "docs/first_steps.ipynb", as_version=4)
    nbclient.execute(book, cwd=str(tmp_path))
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert sum("<table>" in output.get("data", {}).get("text/html", "") for output in outputs) >= 4
    assert any(output.get("text", "").startswith("distill run") for output in outputs)
