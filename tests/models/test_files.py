from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.models.formats import registry

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_toml_ode_and_python_give_one_result(predator_prey):
    axes = {"K": [0.3, 1.2, 6.0]}
    expected = sweep.run(predator_prey, axes)[["outcome", "period", "mean"]]
    for name in ("rosenzweig.toml", "rosenzweig.ode"):
        xr.testing.assert_allclose(
            sweep.run(EXAMPLES / name, axes)[["outcome", "period", "mean"]], expected, 1e-5
        )


def test_units_and_display_names_reach_the_dataset_and_the_plot():
    found = sweep.run(EXAMPLES / "rosenzweig.toml", {"K": [0.3, 6.0], "m": [0.3, 0.4]})
    assert (found.K.units, found.period.units, found.lyapunov.units) == ("g/m²", "day", "1/day")
    ax = sweep.plot(found)
    assert ax.get_xlabel() == "carrying capacity (g/m²)"
    assert "predator dies, prey settles" in [
        text.get_text() for text in ax.get_legend().get_texts()
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_files_as_windows_saves_them(tmp_path, encoding):
    text = (EXAMPLES / "rosenzweig.toml").read_text(encoding="utf-8")
    (path := tmp_path / "rosenzweig.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sweep.load_model(path) == sweep.load_model(EXAMPLES / "rosenzweig.toml")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.toml", '[equations]\nx = "x"\ny = "2y"', r"m.toml, line 3: In the equation for y"),
        ("m.toml", '[equations]\nx = "x"\n[paramters]\na = 1', "line 3.*Did you mean 'parameters'"),
        ("m.toml", '[equations]\nx = "a*x"\n[parameters]\na = nan', "line 4.*not a finite"),
        (
            "m.toml",
            '[equations]\nx = "a*x"\n[parameters]\na = 1\ninitial = [1]',
            "line 5.*above the first",
        ),
        ("m.ode", "par a=1\nx'=a/0*x\n", "m.ode, line 2"),
    ],
)
def test_errors_name_the_file_and_the_line(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(sweep.SweepError, match=message):
        sweep.load_model(tmp_path / name)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "data" / "ode").glob("*.ode")), ids=lambda p: p.name
)
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_every_sample_ode_file_runs(path):
    assert sweep.run(path, max_steps=20_000).status.min() > 0


def test_a_format_in_the_registry_is_known_everywhere(tmp_path, monkeypatch):
    def read(path):
        return sweep.Model({"x": path.read_text()}, {"a": 1}, name=path.stem)

    monkeypatch.setattr(
        registry, "FORMATS", [*registry.FORMATS, registry.Format("Rate", (".rate",), read)]
    )
    (path := tmp_path / "inflow.RATE").write_text("a - x")
    (study := tmp_path / "study.toml").write_text('model = "inflow.RATE"\n[params]\na = 3')
    assert sweep.load_model(path).equations == {"x": "a - x"}
    assert sweep.run(path)["mean"].item() == pytest.approx(1)
    assert sweep.run(study)["mean"].item() == pytest.approx(3)
    with pytest.raises(sweep.SweepError, match=r"Name it out\.nc"):
        sweep.run(path, output=tmp_path / "out.rate")


@pytest.mark.parametrize("read", [sweep.load_model, sweep.run])
def test_an_unknown_suffix_is_read_as_toml_and_the_error_says_so(tmp_path, read):
    (path := tmp_path / "model.txt").write_text('[equations]\nx = "1 - x"')
    read(path)
    path.write_text("x'=1-x")
    with pytest.raises(sweep.SweepError, match=r"line 1.*read as TOML.*XPPAUT \(\.ode\)"):
        read(path)
