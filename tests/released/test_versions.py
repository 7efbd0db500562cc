"""A run that one version began and another goes on with."""

import dataclasses
import json

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.dataset.describe import summary
from sweep.study import record
from sweep.study.settings import KEYS, Settings

BOTH = f"0.1.0 {sweep.__version__}"
WARNING = f"mixes blocks computed by foodweb-sweep 0.1.0 and {sweep.__version__}"


def test_the_run_is_finished_with_one_warning_and_both_versions(released):
    with pytest.warns(sweep.SweepWarning, match=WARNING) as caught:
        found = sweep.run(released / "study.toml", output=released / "unfinished.nc")
    assert len(caught) == 1
    assert (found.sweep_versions, found.sweep_version) == (BOTH, sweep.__version__)
    assert f"by foodweb-sweep 0.1.0 and {sweep.__version__}:" in summary(found)


def test_shards_and_their_merge_warn_on_the_command_line(released, cli):
    output = released / "unfinished.nc"
    # This shard holds blocks 1 and 2; the released block is another's.
    assert WARNING in cli("resume", output, "--shard", "1/2")
    assert sweep.open_dataset(output).sweep_versions == BOTH
    assert WARNING in cli("merge", output)
    assert xr.load_dataset(output).sweep_versions == BOTH


@pytest.mark.filterwarnings("error::sweep.SweepWarning")
def test_a_version_whose_blocks_are_all_redone_took_no_part(released):
    (released / "unfinished.nc.parts" / "block-0000000.npz").write_bytes(b"torn")
    found = sweep.run(released / "study.toml", output=released / "unfinished.nc")
    assert found.sweep_versions == sweep.__version__


def begin(released, monkeypatch, **settings):
    """Every block of a new run, unmerged."""
    with monkeypatch.context() as patch:
        patch.setattr("sweep.running.stored.discard", lambda folder: None)
        sweep.run(released / "study.toml", output=released / "new.nc", block_size=2, **settings)
    (released / "new.nc").unlink()
    return released / "new.nc", sorted((released / "new.nc.parts").glob("block-*"))


def test_blocks_of_any_version_are_recorded_in_order(released, monkeypatch):
    output, blocks = begin(released, monkeypatch)
    first, second = (dict(np.load(path)) for path in blocks[:2])
    np.savez(blocks[0], **first | {"sweep_version": "10.0.0"})
    del second["sweep_version"], second["format_version"]  # as release 0.1.0 stores a block
    np.savez(blocks[1], **second)
    with pytest.warns(sweep.SweepWarning, match="mixes blocks"):
        found = sweep.merge(output)
    assert (found.sweep_versions, found.sweep_version) == (f"{BOTH} 10.0.0", "10.0.0")


def change_defaults(monkeypatch, **changes):
    defaults = dataclasses.asdict(Settings()) | changes
    monkeypatch.setattr(Settings.__init__, "__defaults__", tuple(defaults.values()))


def test_every_setting_has_a_value_for_the_records_that_lack_it():
    assert set(record.SETTING_IF_ABSENT) == set(KEYS)


@pytest.mark.filterwarnings("ignore:.*mixes blocks")
def test_the_same_command_finishes_a_run_after_the_defaults_change(released, monkeypatch):
    study, output = released / "study.toml", released / "unfinished.nc"
    expected = sweep.run(study, method="rk45")
    assert "chaos_efoldings" not in xr.load_dataset(f"{output}.parts/study.nc").study
    change_defaults(monkeypatch, method="taylor", chaos_efoldings=100)
    with pytest.raises(sweep.SweepError, match="method was 'rk45', and is now 'taylor'"):
        sweep.run(study, output=output, method="taylor")
    found = sweep.run(study, output=output)
    stored = json.loads(found.study)
    assert (stored["method"], stored["chaos_efoldings"]) == ("rk45", 500)
    xr.testing.assert_equal(found.steps[1:], expected.steps[1:])
    xr.testing.assert_identical(sweep.run(study, output=output), found)
    assert json.loads(sweep.run(study, output=output, overwrite=True).study)["method"] == "taylor"


def test_a_run_remembers_the_defaults_that_began_it(released, monkeypatch):
    change_defaults(monkeypatch, tolerance=1e-7)
    output, blocks = begin(released, monkeypatch)
    blocks[0].unlink()
    change_defaults(monkeypatch, tolerance=1e-9)
    found = sweep.run(released / "study.toml", output=output)
    assert json.loads(found.study)["tolerance"] == 1e-7
    xr.testing.assert_identical(sweep.run(released / "study.toml", output=output), found)


def test_a_setting_that_was_chosen_must_be_given_again(released, monkeypatch):
    change_defaults(monkeypatch, method="taylor")
    output, _ = begin(released, monkeypatch, method="rk45")
    with pytest.raises(sweep.SweepError, match="method was 'rk45', and is now 'taylor'"):
        sweep.run(released / "study.toml", output=output)


@pytest.mark.filterwarnings("ignore:.*mixes blocks")
def test_a_new_key_of_models_makes_no_other_study(released, monkeypatch):
    to_dict, init = sweep.Model.to_dict, sweep.Model.__init__
    monkeypatch.setattr(sweep.Model, "to_dict", lambda model: to_dict(model) | {"events": []})
    monkeypatch.setattr(sweep.Model, "__init__", lambda model, events=(), **k: init(model, **k))
    monkeypatch.setattr("sweep.models.table.KEYS", (*sweep.models.table.KEYS, "events"))
    assert sweep.run(released / "study.toml", output=released / "unfinished.nc").outcome.all()
