import subprocess
import sys

import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """In this process, which is quicker; errors come back as their message."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        done = CliRunner().invoke(app, line.split())
        assert done.exit_code == 0 or isinstance(done.exception, sweep.SweepError), done.output
        return done.output if done.exit_code == 0 else f"Error: {done.exception}"

    return run


def test_help_imports_nothing_heavy():
    code = "import sys, sweep.cli; print({'numpy', 'sympy', 'xarray', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_run_reports_shares_and_the_file(command, tmp_path):
    text = command(
        "run food_chain --axis alpha=0.1:2.5:4 --set d1=0.2*2 "
        "--initial 0.5,0.3,0.2 --exponents all -o out.nc"
    )
    assert (
        "coexistence     75.00%" in text and "extinction      25.00%" in text and "out.nc" in text
    )
    expected = sweep.run(
        "food_chain", {"alpha": "0.1:2.5:4"}, {"d1": "0.2*2"}, initial=[0.5, 0.3, 0.2], exponents=3
    )
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), expected)
    assert "y' = y*(-d1 + alpha*x - beta*z)" in command("info out.nc")
    assert "finished" in command("status out.nc")


def test_samples_and_starts(command, tmp_path):
    command(
        "run food_chain --sample alpha=1:2 --sample delta=0.1:1:log --samples 8 --starts 3 --seed 5"
    )
    assert dict(xr.load_dataset(tmp_path / "food_chain.nc").dynamics.sizes) == {
        "point": 8,
        "start": 3,
    }


@pytest.mark.parametrize(
    ("line", "variable"),
    [
        ("trajectory omnivory", "state"),
        ("orbit-diagram omnivory --axis beta=0.3:2:5 --carry", "loops"),
        ("equilibria omnivory --axis beta=0.3:2:5", "stable"),
    ],
)
def test_analyses_write_data_that_can_be_plotted(command, tmp_path, line, variable):
    command(f"{line} -o data.nc")
    assert variable in xr.load_dataset(tmp_path / "data.nc")
    assert "exists" in command(f"{line} -o data.nc")
    command("plot data.nc -o data.svg")
    assert "<svg" in (tmp_path / "data.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run omnivory --axis beta", "NAME=FIRST:LAST:COUNT"),
        ("run omnivory --axis beta=0:1:3 --axis beta=0:2:3", "twice"),
        ("run omnivory --set beta=nan", "unknown name 'nan'"),
        ("run omnivory --initial 1;2", "list of numbers"),
        ("run omnivory --shard 2/2", "from 0"),
        ("run omnivory --scheduler nowhere.json", "no scheduler file"),
        ("run missing.toml", "missing.toml"),
        ("info missing.nc", "no result"),
        ("figure hsu-35", "Did you mean 'hsu-3.5'"),
        ("inspect omnivory -o x.doc", ".png"),
    ],
)
def test_bad_input_leaves_nothing_behind(command, tmp_path, line, message):
    text = command(line)
    assert text.startswith("Error") and message in text
    assert not list(tmp_path.iterdir())


def test_errors_are_plain(cli):
    assert cli("run", "omnivor", ok=False).startswith("Error: 'omnivor' is neither")
