"""Installs the committed project as the docs say, each time in a new environment outside it."""

import json

import pytest

from doc_blocks import ROOT, blocks

MAIN = "distill run --code bb144 --decoder bposd --json"
NEEDED = {"distill-core", "distill-bb", "distill-bposd", "distill-ghz", "distill-rare"}


def readme_block(word, tmp_path):
    return next(text for _, text in blocks(ROOT / "README.md", tmp_path) if word in text)


@pytest.mark.parametrize("route", ["pip install . ", "make wheels", "git+"])
def test_the_main_command_runs_with_the_plugins_it_needs(bash, tmp_path, route):
    bash(readme_block(route, tmp_path), "clone")
    bash("rm -rf clone")
    # A file in place of the cache folder is read-only even for root.
    bash("cd env/lib/*/site-packages/distill_bposd; rm -r __pycache__; touch __pycache__")
    answer = json.loads(bash(MAIN))
    assert {name for name in answer["versions"] if name.startswith("distill")} == NEEDED
    assert 4e-4 < answer["infidelity"]["value"] < 8e-4


def test_one_command_installs_everything(bash, tmp_path):
    printed = bash(readme_block("distill design", tmp_path), "clone")
    assert readme_block("The most states a second", tmp_path) in printed
    bash("make wheels", "clone")
    bash("pip uninstall --yes distill-all distill-purify")
    bash("pip install --find-links clone/dist distill-all")
    assert "purify" in bash("distill list protocols")


def test_make_demo(bash):
    assert "Distilling beats sending bare states" in bash("make demo", "clone")


def test_the_core_alone_and_a_new_plugin(bash):
    bash("pip install ./clone")
    line = "distill run --code XZZXI,IXZZX,XIXZZ,ZXIXZ --state XXX,ZZI,IZZ --json"
    answer = json.loads(bash(f"{line} --decoder lookup --noise depolarizing:0.1"))
    assert answer["infidelity"]["value"] == pytest.approx(2.180483168e-1)
    templates = sorted(ROOT.glob("distill_core/builtin/scaffold/templates/test_*.py.in"))
    assert templates
    for kind in (each.name.removeprefix("test_").removesuffix(".py.in") for each in templates):
        advice = bash(f"distill new {kind} my-{kind}")
        assert "2 passed" in bash(
            "\n".join(line for line in advice.splitlines() if line.startswith("  "))
        )


def test_the_tutorial(bash, tmp_path):
    bash(readme_block("pip install . ", tmp_path), "clone")
    bash("rm -rf clone")
    printed = ""
    for language, text in blocks(ROOT / "docs/tutorial.md", tmp_path):
        if language != "text":
            printed += bash(text if language == "sh" else f"python - <<'END'\n{text}END")
    assert printed.count("better") == 2
