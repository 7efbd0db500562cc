"""The manual's commands run, and everything public can be looked up in it."""

import inspect
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app
from sweep.kernels.codes import Dynamics, Status
from sweep.models import functions
from sweep.models import table as model_table
from sweep.papers.figures.registry import FIGURES
from sweep.schema.outcome import Outcome
from sweep.schema.variables import RESERVED, declared
from sweep.study import files as study_files

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}
MANUAL = "\n".join(PAGES.values())


def run_line(line):
    done = CliRunner().invoke(app, shlex.split(line, comments=True)[1:])
    assert done.exit_code == 0, (line, done.output, done.exception)
    return done.output


@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("README.md", "map.png"),
        ("docs/tutorial.md", "sites.csv"),
        ("docs/cluster.md", "shards.nc"),
        ("docs/events.md", "spraying.nc"),
        ("docs/recipes.md", "collapse.png"),
    ],
)
def test_the_commands_run(page, made, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for before, language, block in re.findall(
        r"([^\n]*)\n\n```(\w*)\n(.*?)```", PAGES[ROOT / page], re.DOTALL
    ):
        if language == "toml":
            Path(re.findall(r"`(\w+\.toml)`", before)[-1]).write_text(block)
        elif language == "python" and "SLURMCluster" not in block:  # test_slurm.py has that one
            exec(block, names if "recipes" in page else {})
        for line in block.splitlines() if language == "sh" else ():
            if line.startswith("sweep "):
                run_line(line)
            elif line.startswith("scripts/"):
                assert os.access(ROOT / line.split()[0], os.X_OK)
    assert Path(made).stat().st_size


DIFFERENCES = re.findall(r"`(sweep (?!figure)[^`]*)`", PAGES[ROOT / "docs/differences.md"])
SHOWN = [
    " 0.519281",
    "period 33.197",
    "outcome: multistable",
    "outcome: chaos",
    "outcome: diverged",
    "(0.76, 0.24, 3)",
    "(0.12, 0, 0.44)",
    "3.005013",
    "outcome: multistable",
    "all persist and cycle",
    "unstable",
    "0.186333",
    "y and z die",
    "period 40.99",
    "outcome: multistable",
    "0.348485",
]


@pytest.mark.parametrize(
    ("line", "shown"), list(zip(DIFFERENCES, SHOWN, strict=True)), ids=range(len(SHOWN))
)
def test_the_differences_show(line, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert shown in run_line(line)


def test_everything_public_can_be_looked_up():
    commands = typer.main.get_command(app).commands
    flags = {
        flag
        for command in commands.values()
        for option in command.params
        for flag in option.opts
        if flag[0] == "-"
    }
    keywords = {
        name
        for function in (sweep.run, sweep.plot, sweep.submit)
        for name in list(inspect.signature(function).parameters)[1:]
    }
    names = {
        *sweep.__all__,
        *commands,
        *flags,
        *keywords,
        *RESERVED,
        *(variable.name for variable in declared()),
        *model_table.KEYS,
        *study_files.KEYS,
        *functions.NAMES,
        *FIGURES,
    }
    code = " ".join(text for _, text in re.findall(r"(`+)(.+?)\1", MANUAL, re.DOTALL))
    assert sorted(names - set(re.findall(r"[\w.-]+", code)) - {"overrides"}) == [], (
        "not in the manual"
    )
    assert all(getattr(sweep, name) for name in sweep.__all__)


def test_the_table_of_codes_is_complete():
    rows = re.findall(r"(?m)^\| (\d+) \|(.*)\|$", PAGES[ROOT / "docs/dataset.md"])
    for column, labels in enumerate((Outcome, Dynamics, Status)):
        listed = {int(code): row.split("|")[column].strip() for code, row in rows}
        assert {code: word for code, word in listed.items() if word} == {
            label.value: label.name.lower() for label in labels
        }


def test_links_and_named_figures_exist():
    for path, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", re.sub("`[^`]*`", "", text)):
            assert (path.parent / target).exists(), (path, target)
    named = {
        name for line in re.findall(r"`sweep figure ([^`]*)`", MANUAL) for name in line.split()
    }
    assert named <= {*FIGURES, "all"}
