"""On real HadISST, the events that everyone knows come out as they were."""

from dataclasses import replace

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.common.terms import MODELS
from ensocast.operations.drafts import make_drafts
from ensocast.verification.skill import measure_skill


def test_the_starter_gives_a_sound_model_without_the_relative_index(starter):
    _, model, calibration = starter
    scores = measure_skill(model, calibration).sheets["scores"]["nino34"]
    blend = np.array(scores["blend"]["rmse"])
    persistence = np.array(scores["persistence"]["rmse"])
    climatology = np.array(scores["climatology"]["rmse"])
    assert (blend[1:] < persistence[1:]).all()
    assert (blend[:10] < climatology[:10]).all()
    assert max(max(scores[name]["rmse"]) for name in MODELS) < 1.25 * climatology.max()
    assert (model.indices, model.base_period) == (("nino34", "nino12", "nino3", "nino4", "dmi"), "1991-2010")


def test_an_event_stronger_than_any_in_training_is_carried_on_and_flagged(starter):
    record, model, _ = starter
    init = parse_month("2015-10")
    normal = model.ocean.normal[record.months % 12]
    gain = np.interp(record.months, (init - 12, init - 6), (1, 2))[:, None]
    huge = replace(record, fields=(normal + gain * (record.fields - normal)).astype(np.float32))
    draft = next(make_drafts(model, huge, [init], {}))
    values = [lead["value"] for lead in draft.bodies["blend", "nino34"]["leads"]]
    assert values[0] > 4
    assert values[2] > 3.5
    assert np.abs(values).max() < 6.5
    assert values[12] < 1
    warnings = " ".join(draft.warnings["blend"])
    assert "beyond anything" in warnings
    assert "unlike anything" in warnings
    assert next(make_drafts(model, record, [parse_month("2013-10")], {})).warnings["blend"] == []


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("init", "sign"), [("1997-10", 1), ("1998-11", -1), ("2010-09", -1)])
def test_hindcasts_carry_the_great_events_into_the_winter(starter, name, init, sign):
    hindcasts = starter[2].hindcasts[name][0]
    outlook = hindcasts.held_out(hindcasts.inits == parse_month(init)).outlook()
    this, opposite = outlook.events[0, 2, ::sign]
    assert sign * outlook.values[0, 2] > 0.3
    assert this > opposite + 0.15


@pytest.mark.parametrize(("init", "phase", "sign"), [("2010-12", "la_nina", -1), ("2015-11", "el_nino", 1)])
def test_an_issued_forecast_its_map_and_its_analogs_show_the_event(starter, init, phase, sign):
    record, model, _ = starter
    draft = next(make_drafts(model, record, [parse_month(init)], {}))
    for name in MODELS:
        body = draft.bodies[name, "nino34"]
        for odds in (body["leads"][1]["events"], body["seasons"][0]["categories"]):
            assert max(odds, key=odds.get) == phase
    observed = draft.bodies["blend", "nino34"]["observed"]
    assert sign * observed > 1.4
    assert draft.anomaly_map[25:35, 190:240].mean() == pytest.approx(observed, abs=0.1)
    assert sign * draft.analogs["analogs"][0]["followed"]["nino34"][0] > 1


def test_the_el_nino_of_1997_gives_way_to_la_nina(starter):
    hindcasts = starter[2].hindcasts["blend"][0]
    assert hindcasts.mean_paths[hindcasts.inits == parse_month("1998-03"), 9] < -0.5
