"""Index files as NOAA publishes them, and as people save them."""

import pytest

from ensocast.errors import BadInput
from ensocast.verification.peers import read_truth

YEAR = "   -1.53    0.20" + "  -99.90" * 10
PUBLISHED = {
    "plain": "month,value\n1950-01,-1.53\n1950-02,0.2\n1950-03,\n",
    "PSL's rows": f" 1950 1950\n 1950{YEAR}\n  -99.9\n NINA34\n 5N-5S 170W-120W\n",
    "PSL's rows, another mark": f"1950 1950\n1950{YEAR}\n-9.9\n".replace("-99.90", "-9.90"),
    "PSL's CSV": "Date, NINA34 missing value -9.9 x\n1950-01-01,  -1.530\n1950-02-01,   0.200\n1950-03-01, -9.900\n",
    "CPC": " YR   MON  TOTAL ClimAdjust ANOM\n1950   1   24.56   26.09   -1.53\n1950   2   26.59   26.39    0.20\n",
    "CPC's regions": "YR MON NINO3 ANOM NINO3.4 ANOM NINO4 ANOM\n1950 1 23 -2 24 -1.53 27 1\n1950 2 23 1 26 .2 27 1\n",
    "CPC's relative index": "YR   MTH   ANOM\n1950   1  -1.53\n1950   2   0.20\n",
    "a spreadsheet": "Year;Month;Anomaly\r\n1950;Jan;-1,53\r\n1950;Feb;0,2\r\n",
}


def read(text, folder):
    (folder / "index.txt").write_text(text)
    truth = read_truth(folder / "index.txt")
    return truth.months.tolist(), truth.values.tolist()


@pytest.mark.parametrize("layout", PUBLISHED)
def test_every_layout_gives_the_same_series(layout, tmp_path):
    assert read(PUBLISHED[layout], tmp_path) == ([23400, 23401], [-1.53, 0.2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" SEAS  YR   TOTAL   ANOM\n  DJF 1950  24.72  -1.53\n", "3-month seasons"),
        (f"1950 1950\n1950{YEAR}\n-99.9\nONI from CPC\n", "3-month seasons"),
        ("Date, ONI from CPC missing value -9999\n1950-01-01, -1.53\n", "3-month seasons"),
        (f"1950 1951\n1950{YEAR}\n", "cut off"),
        (f"1950 1950\n1950{YEAR[:-8]}\n", "line 2: expected 1950 and twelve"),
        (f"1950 1950\n1950{YEAR}\n".replace("0.20", "26.5"), "not an anomaly"),
        (PUBLISHED["CPC"].replace("26.39", ""), "line 3: it has fewer cells"),
        (PUBLISHED["CPC's regions"].replace("NINO3.4", "NINO1+2"), "several columns"),
        ("date,NINO3\n1950-01,1\n", "another index"),
        ("year,value\n1950,1\n1951,1\n", "one value a year"),
        ("month,value\n1950-01,\n", "holds no values"),
        ("month,value\n1950-01,1\n1950-01,1\n", "line 3: 1950-01 comes twice"),
    ],
)
def test_a_doubtful_file_is_refused(text, cause, tmp_path):
    with pytest.raises(BadInput, match=cause):
        read(text, tmp_path)
