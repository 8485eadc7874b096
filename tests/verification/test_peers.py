"""Other systems' tables, as people save them."""

import pytest

from ensocast.common.months import parse_month
from ensocast.errors import BadInput
from ensocast.verification.peers import read_peers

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
