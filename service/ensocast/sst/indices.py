"""The table of indices. A row here is observed, forecast by every model, scored, and offered by every front end.

Standard library only, so that the command starts fast.
"""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Box(NamedTuple):
    """In degrees north, and degrees east from 0 to 360. A box cannot cross the Greenwich meridian."""

    south: float
    north: float
    west: float
    east: float


class Region(NamedTuple):
    """The mean SST of one box, less that of another if there is one."""

    box: Box
    less: Box | None = None


class Index(NamedTuple):
    label: str
    region: Region
    needs: str  # where a record must have SST, as the user is told when it has not
    warming: float  # the share of the tropics' warming that it is taken to follow, until a long record shows otherwise
    skew: float = 0  # how far its errors lean towards warmth: see `methods.distribution`
    calm: float = 0  # how much they narrow where it is forecast cold
    relative: bool = False  # a form of Niño 3.4, which is scaled month by month to the same standard deviation


NINO34 = Box(-5, 5, 190, 240)
TROPICS = Box(-20, 20, 0, 360)

# Niño 3.4 comes first: every record has it, and the models are tuned on it.
INDICES = {
    "nino34": Index("Niño 3.4", Region(NINO34), "5S–5N, 170W–120W", warming=0.5, skew=0.15, calm=0.35),
    "relative_nino34": Index(
        "Relative Niño 3.4",
        Region(NINO34, less=TROPICS),
        "the full tropics, 20S–20N at all longitudes",
        warming=-0.5,
        skew=0.15,
        calm=0.35,
        relative=True,
    ),
}

if TYPE_CHECKING:
    IndexName = str
else:
    IndexName = Literal[tuple(INDICES)]  # from which the command and the API take their choices


def not_covered(name: IndexName) -> str:
    """Why a record does not give an index."""
    return (
        f"The index {name} needs SST over {INDICES[name].needs}, which this record lacks "
        "(the starter covers 20E–60W only). Use the index nino34, or train on a global record."
    )
