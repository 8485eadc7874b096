"""This module lists the SST indices that are forecast.

Adding an entry to `INDICES` is enough to have an index observed, forecast by every model, scored, and offered by the
command, the API and the page. The module imports only the standard library, so that the command starts fast.

Sources: Trenberth (1997) for the Niño boxes, doi:10.1175/1520-0477(1997)078<2771:TDOENO>2.0.CO;2. L'Heureux et al.
(2024) for the relative index, doi:10.1175/JCLI-D-23-0406.1. Saji et al. (1999) for the dipole, doi:10.1038/43854.
"""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Box(NamedTuple):
    """A box is bounded in degrees north, and in degrees east from 0 to 360. It cannot cross the Greenwich meridian."""

    south: float
    north: float
    west: float
    east: float


class Region(NamedTuple):
    """A region defines an index: the mean SST of `box`, minus the mean SST of the box `less` if there is one."""

    box: Box
    less: Box | None = None

    @property
    def boxes(self) -> list[Box]:
        """Return its one or two boxes."""
        return [self.box, self.less] if self.less else [self.box]


class Index(NamedTuple):
    """An index has a region, and the constants by which the models treat it."""

    label: str  # its name for people
    region: Region
    # Where a record must have SST, in words that complete "The index needs SST over ...".
    needs: str
    # The prior for its trend, in °C for each °C of tropical-mean warming. A long record can overrule it.
    warming: float
    # How far its forecast errors lean towards warmth. See `methods.shared.distribution`.
    skew: float = 0
    # Whether it grows and decays with the time of year, and so has a seasonal model. See `methods.blend.patterns`.
    own_cycle: bool = False
    # Whether El Niño and La Niña are defined on it.
    phases: bool = False
    # Whether it is rescaled, for each calendar month, to the standard deviation of Niño 3.4.
    relative: bool = False


NINO34 = Box(-5, 5, 190, 240)
TROPICS = Box(-20, 20, 0, 360)

# Niño 3.4 must come first: every record has it, and the models are tuned on it.
INDICES = {
    "nino34": Index(
        label="Niño 3.4",
        region=Region(NINO34),
        needs="5S–5N, 170W–120W",
        warming=0.5,
        skew=0.15,
        phases=True,
    ),
    "relative_nino34": Index(
        label="Relative Niño 3.4",
        region=Region(NINO34, less=TROPICS),
        needs="the full tropics, 20S–20N at all longitudes",
        warming=-0.5,
        skew=0.15,
        phases=True,
        relative=True,
    ),
    "nino12": Index(
        label="Niño 1+2",
        region=Region(Box(-10, 0, 270, 280)),
        needs="10S–0, 90W–80W",
        warming=0.75,
        skew=0.2,
    ),
    "nino3": Index(
        label="Niño 3",
        region=Region(Box(-5, 5, 210, 270)),
        needs="5S–5N, 150W–90W",
        warming=0.5,
        skew=0.2,
    ),
    "nino4": Index(
        label="Niño 4",
        region=Region(Box(-5, 5, 160, 210)),
        needs="5S–5N, 160E–150W",
        warming=0.75,
    ),
    "dmi": Index(
        label="Indian Ocean Dipole",
        region=Region(Box(-10, 10, 50, 70), less=Box(-10, 0, 90, 110)),
        needs="the Indian Ocean, 10S–10N, 50E–70E and 10S–0, 90E–110E",
        warming=0,
        own_cycle=True,
    ),
}

# The command and the API take their choices from this type. mypy cannot follow a Literal that is built at run time.
if TYPE_CHECKING:
    IndexName = str
else:
    IndexName = Literal[tuple(INDICES)]


def plain_index(name: IndexName) -> IndexName:
    """Return the index of the same box without the tropical mean taken off. Only the relative index gives another."""
    return "nino34" if INDICES[name].relative else name


def not_covered(name: IndexName) -> str:
    """Return the message for a user who asks for an index whose region the record does not cover."""
    return (
        f"The index {name} needs SST over {INDICES[name].needs}, which this record lacks "
        "(the starter covers 20E–60W only). Use the index nino34, or train on a global record."
    )
