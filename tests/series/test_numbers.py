"""A number keeps its sign, wherever the sign is written."""

import pytest

from ensocast.series.reading import read_table


@pytest.mark.parametrize("cell", ["-12.5", "$-12.5", "-$12.5", "($12.5)", "R$ -12.5", "\u221212.5", "-12.5 €"])
def test_a_negative_amount_stays_negative(cell, tmp_path):
    (file := tmp_path / "claims.csv").write_text(
        f"year,claims\n2001,{cell}\n2002,{cell.replace('12', '3')}\n", encoding="utf-8"
    )
    assert read_table(file).values[2001] == -12.5
