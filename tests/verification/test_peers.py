"""Other systems' tables are read as people save them, and are scored on the right seasons."""

import numpy as np
import pytest

from ensocast.common.months import parse_month
from ensocast.errors import BadInput
from ensocast.model.forecasting import run_model
from ensocast.verification.hindcasts import pair_with_observations
from ensocast.verification.peers import compare, read_peers
from tests.support.synthetic import UNTIL

TABLE = "system,init,lead,value\nMétéo,2001-03,3,-0.25\nMétéo,2001-04,3,1.5\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(TABLE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(TABLE.replace("\n", newline).encode() for newline in ("\r\n", "\r", "\n\n", "\n,,,\n")),
        TABLE.replace(",", "\t").encode(),
        TABLE.replace("Météo,2001-04", "MÉTÉO,2001-04").encode(),
        TABLE.encode() + b"# 25\xb0",
        ("sep=;\n" + TABLE.replace(",", ";").replace(".", ",")).encode(),
        ("Forecasts, 2001\n\n" + TABLE.replace(",", " , ").replace("system", "System") + "# the end").encode(),
        'value,note,lead,init,system\n"−0,25",x,3.0,Mar 2001,Météo\n+1.5,,3,2001-04-01,Météo\n'
        "NA,,4,2001-04,Météo".encode(),
    ],
)
def test_peers_as_people_save_them(raw, tmp_path):
    (tmp_path / "peers.csv").write_bytes(raw)
    march = parse_month("2001-03")
    assert read_peers(tmp_path / "peers.csv") == {"Météo": {(march, 3): -0.25, (march + 1, 3): 1.5}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("lead", "step"), "no header"),
        (TABLE.replace("1.5", "1,5"), "line 3: it has more cells"),
        (TABLE.replace("1.5", "27.5"), "line 3: '27.5' is not an anomaly"),
        (TABLE.replace("2001-04", "01/04/2001"), "line 3: .*day first"),
        (TABLE.replace("2001-04", "2001-03"), "line 3: .*two values"),
        (TABLE.replace(",3,", ",2.5,"), "line 2: .*not a lead"),
    ],
)
def test_doubtful_peers_are_not_guessed(text, cause, tmp_path):
    (tmp_path / "peers.csv").write_text(text, encoding="utf-8")
    with pytest.raises(BadInput, match=cause):
        read_peers(tmp_path / "peers.csv")


def test_a_comparison_is_on_the_season_centred_on_the_lead_and_needs_cases(model, record):
    observed = model.observed(record)["nino34"]
    outlook = run_model(model, record, UNTIL, record.last).distribution("blend", "nino34").outlook()
    hindcasts = pair_with_observations({"blend": outlook}, observed, UNTIL, record.last)
    oracle = {"oracle": {(init, 3): observed.at(init + np.arange(2, 5)).mean() for init in range(UNTIL, UNTIL + 12)}}
    scores = compare(oracle, hindcasts, observed, record.last)["oracle"]["peer"]
    assert (scores["cases"][2], scores["rmse"][2]) == (12, 0)
    with pytest.raises(BadInput, match=r"no cases.*covers 1981-01 to 2000-12"):
        compare(oracle, hindcasts, model.observed()["nino34"], record.last)


def test_a_better_peer_shows_as_a_loss_and_no_season_past_the_last_target_is_scored(fitted_world):
    model, calibration = fitted_world
    observed = model.observed()["nino34"]
    outlook = calibration.hindcasts["blend"][0].held_out().outlook(phases=False)
    last_target = UNTIL - 12
    hindcasts = pair_with_observations({"blend": outlook}, observed, UNTIL, last_target)
    oracle = {(init, 9): float(observed.seasons_at(init + 9)) for init in outlook.inits}
    sheet = compare({"oracle": oracle}, hindcasts, observed, last_target)["oracle"]
    assert sheet["blend_minus_peer_correlation_90"]["high"][8] < 0
    assert sheet["peer"]["cases"][8] == (outlook.inits + 10 <= last_target).sum()
