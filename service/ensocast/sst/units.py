"""Bring fields to °C, and refuse those whose label and values disagree."""

import re

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import Units
from ensocast.errors import BadInput

# What is left of a label without its punctuation and the word for degrees: "deg. C", "Celsius_scale", "$^\circ$C".
_DEGREES = re.compile(r"deg(ree)?s?|scale|circ|[^a-z℃]")
_LABELS = {"celsius": "o?c|cel|cel[sc]ius|centigrades?|℃", "kelvin": "o?k|kelvins?"}


def to_celsius(fields: Array, label: str, claimed: Units | None) -> None:
    """Convert [month, cell] in place. With no label, or `auto`, each month's values decide: they are 273 apart."""
    stated = None if claimed == "auto" else claimed or _read_label(label)
    for field in fields:
        sample = field[:: len(field) // 500 + 1]
        if not (sample := sample[np.abs(sample) > 0]).size:
            continue  # quality control names an empty month, and land that is stored as 0
        typical = float(np.median(sample))
        evident = "kelvin" if typical > 200 else "celsius"
        if stated not in (None, evident) and abs(typical) > 10:
            raise BadInput(
                f"its units are given as {stated}, but its values (about {typical:.0f}) look like {evident}. "
                f"If they are, pass --units {evident}, or --units auto if they differ between files or months."
            )
        if evident == "kelvin":
            field -= np.float32(273.15)


def _read_label(label: str) -> str | None:
    word = _DEGREES.sub("", label.lower())
    for units, pattern in _LABELS.items():
        if re.fullmatch(pattern, word):
            return units
    if label.strip():
        raise BadInput(
            f"its units are {label!r}, which is not SST in Celsius or kelvin. "
            "If only the label is wrong, pass --units celsius, --units kelvin or --units auto."
        )
    return None
