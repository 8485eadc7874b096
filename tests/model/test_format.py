"""An artifact gives back what was stored, whatever happens to the code afterwards."""

import json
import sys
from dataclasses import asdict, is_dataclass, replace

import numpy as np
import pytest

from ensocast.common.terms import MODELS, Hints, Recipe
from ensocast.errors import BadArtifact
from ensocast.model.artifact import format, saved
from ensocast.model.artifact.summary import stored_summary, summarise, summary_as_stored
from ensocast.operations.drafts import make_drafts
from ensocast.sst.gridded.cf import from_xarray
from tests.support.served import KEPT_HOMES, unpack
from tests.support.synthetic import RECIPE, ocean


def everything_forecast(model, record):
    draft = next(make_drafts(model, record, [record.last], {}))
    return draft.bodies, draft.analogs, draft.warnings, draft.anomaly_map.tobytes()


def test_a_model_comes_back_whole_with_its_flags(model, record, tmp_path):
    format.write(tmp_path, model, {})
    loaded = format.read(tmp_path)
    np.testing.assert_equal(asdict(loaded), asdict(model))
    assert (loaded.recipe, everything_forecast(loaded, record)) == (RECIPE, everything_forecast(model, record))


def tuned(value):
    """Return a constant with every number in it changed."""
    if isinstance(value, float):
        return value * 0.77
    if isinstance(value, int):
        return value + 2
    if is_dataclass(value):
        return replace(value, **{name: tuned(item) for name, item in vars(value).items()})
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(tuned, value))
    return {key: tuned(item) for key, item in value.items()} if isinstance(value, dict) else value


# What the interface fixes, or an array's shape. The manifest's `definitions` guard these.
FIXED = {
    "MAX_LEAD",
    "HORIZON",
    "EVENT_MARGIN",
    "EVENT_SEASONS",
    "THRESHOLD",
    "QUANTILES",
    "STRENGTH_EDGES",
    "FIRST_COMPONENT",
    "FORMAT",
}


@pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)
def test_tuning_any_constant_leaves_an_old_artifacts_forecasts_alone(archive, tmp_path, monkeypatch):
    unpack(archive, tmp_path)
    (folder,) = (tmp_path / "models_store").iterdir()
    record = from_xarray(ocean(years=21, step=(10, 20)), Hints())
    before = everything_forecast(format.read(folder), record)
    count = 0
    for name, module in list(sys.modules.items()):
        if name.startswith(("ensocast.methods", "ensocast.model", "ensocast.sst.grid")) and module is not format:
            for constant in [key for key in vars(module) if key.isupper() and key not in FIXED]:
                monkeypatch.setattr(module, constant, tuned(getattr(module, constant)))
                count += 1
    assert count > 30
    assert everything_forecast(format.read(folder), record) == before


def test_an_artifact_with_other_definitions_is_refused(model, tmp_path, monkeypatch):
    format.write(tmp_path, model, {})
    monkeypatch.setattr("ensocast.common.terms.THRESHOLD", 0.4)
    with pytest.raises(BadArtifact, match="other definitions"):
        format.read(tmp_path)


def test_format_1_of_a_record_without_the_full_tropics(tmp_path):
    unpack(KEPT_HOMES[0], tmp_path)
    (folder,) = (tmp_path / "models_store").iterdir()
    record = from_xarray(ocean(years=21, step=(10, 20)), Hints())
    both = everything_forecast(format.read(folder), record)[0]
    manifest = json.loads((folder / format.MANIFEST).read_text())
    (folder / format.MANIFEST).write_text(json.dumps(manifest | {"indices": ["nino34"]}))
    assert everything_forecast(format.read(folder), record)[0] == {
        (name, "nino34"): both[name, "nino34"] for name in MODELS
    }


@pytest.mark.parametrize("archive", KEPT_HOMES, ids=lambda path: path.name)
def test_an_old_artifact_that_is_saved_again_loses_nothing(archive, tmp_path):
    unpack(archive, tmp_path)
    (folder,) = (tmp_path / "models_store").iterdir()
    record = from_xarray(ocean(years=21, step=(10, 20)), Hints())
    old = format.read(folder)
    saved.save(tmp_path / "saved", old, Hints())
    again, _ = saved.load(tmp_path / "saved")
    assert everything_forecast(again, record) == everything_forecast(old, record)
    if "artifact-1" not in archive.name:  # From format 2 on, a stored name stays as it is.
        assert stored_names(folder) <= stored_names(tmp_path / "saved")


def stored_names(folder):
    manifest = json.loads((folder / format.MANIFEST).read_text())
    return {*manifest["values"], *manifest["checksums"]}


def test_hints_are_saved_under_fixed_names_and_come_back(model, tmp_path):
    stored = {"variable": "tos", "units": "kelvin", "product": "cesm", "time_stamp": "end", "prefer": "last"}
    hints = Hints("tos", "kelvin", "cesm", "end", "last")
    saved.save(tmp_path / "saved", model, hints)
    assert json.loads((tmp_path / "saved" / format.MANIFEST).read_text())["hints"] == stored
    assert saved.load(tmp_path / "saved")[1] == hints


def test_a_summary_keeps_every_flag_under_a_fixed_name(model, record):
    recipe = Recipe(1, 2, (3, 4), 5, 6.5, 7, 8, 9, 10)
    one_window = replace(model, recipe=recipe, further_windows=())
    summary = json.loads(json.dumps(summary_as_stored(summarise(one_window, record))))
    assert summary["flags"] == {
        "since": 1,
        "until": 2,
        "base": [3, 4],
        "delays": 5,
        "bandwidth": 6.5,
        "basis_size": 7,
        "eofs": 8,
        "lim_lag": 9,
        "blend_since": 10,
    }
    assert len(summary["flags"]) == len(asdict(recipe))
    assert stored_summary(summary).recipe == recipe
