"""Bring fields to °C, and refuse those whose label and values disagree."""

import re

import numpy as np

from ensocast.common.arrays import Array
from ensocast.common.terms import Units
from ensocast.errors import BadInput

_LABELS: dict[Units, str] = {
    "celsius": r"(deg(ree)?s?)?(c|celsius|centigrade)|℃",
    "kelvin": r"(deg(ree)?s?)?(k|kelvins?)",
}


def to_celsius(fields: Array, label: str, claimed: Units | None) -> None:
    """Convert [month, cell] in place. With no label, the values decide: the two scales are 273 apart."""
    stated = claimed or _read_label(label)
    sample = fields[:: len(fields) // 50 + 1]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return  # quality control names the empty month
    typical = float(np.median(sample))
    evident: Units = "kelvin" if typical > 200 else "celsius"
    if stated not in (None, evident) and abs(typical) > 10:
        raise BadInput(
            f"its units are given as {stated}, but its values (about {typical:.0f}) look like {evident}. "
            f"If they are, pass --units {evident}."
        )
    if evident == "kelvin":
        fields -= np.float32(273.15)


def _read_label(label: str) -> Units | None:
    plain = re.sub(r"[\s_.°º]", "", label.lower())
    for units, pattern in _LABELS.items():
        if re.fullmatch(pattern, plain):
            return units
    if plain:
        raise BadInput(
            f"its units are {label!r}, which is not SST in Celsius or kelvin. "
            "If only the label is wrong, pass --units celsius or --units kelvin."
        )
    return None
