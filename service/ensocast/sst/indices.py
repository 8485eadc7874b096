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
    skew: float = 0  # how far its errors lean towards warmth: see `methods.shared.distribution`
    cold_narrowing: float = 0  # how much they narrow where it is forecast cold
    own_cycle: bool = False  # it grows and dies with the time of year: see `methods.blend.patterns`
    phases: bool = False  # El Niño and La Niña are defined on it
    relative: bool = False  # a form of Niño 3.4, which is scaled month by month to the same standard deviation


NINO34 = Box(-5, 5, 190, 240)
TROPICS = Box(-20, 20, 0, 360)

# Niño 3.4 comes first: every record has it, and the models are tuned on it.
INDICES = {
    "nino34": Index(
        "Niño 3.4", Region(NINO34), "5S–5N, 170W–120W", warming=0.5, skew=0.15, cold_narrowing=0.35, phases=True
    ),
    "relative_nino34": Index(
        "Relative Niño 3.4",
        Region(NINO34, less=TROPICS),
        "the full tropics, 20S–20N at all longitudes",
        warming=-0.5,
        skew=0.15,
        cold_narrowing=0.35,
        phases=True,
        relative=True,
    ),
    "nino12": Index("Niño 1+2", Region(Box(-10, 0, 270, 280)), "10S–0, 90W–80W", warming=0.75, skew=0.2),
    "nino3": Index("Niño 3", Region(Box(-5, 5, 210, 270)), "5S–5N, 150W–90W", warming=0.5, skew=0.2),
    "nino4": Index("Niño 4", Region(Box(-5, 5, 160, 210)), "5S–5N, 160E–150W", warming=0.75),
    "dmi": Index(
        "Indian Ocean Dipole",
        Region(Box(-10, 10, 50, 70), less=Box(-10, 0, 90, 110)),
        "the Indian Ocean, 10S–10N, 50E–70E and 10S–0, 90E–110E",
        warming=0,
        own_cycle=True,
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
