"""Bounds on what is read, each well above the largest real file, so that a wrong file is refused early."""

from ensocast.errors import BadInput

MAX_UNPACKED_BYTES = 4 * 10**9  # HadISST: 0.5 GB
MAX_UNPACK_RATIO = 200  # HadISST: 2; judged only beyond FREE_UNPACKED_BYTES
FREE_UNPACKED_BYTES = 10**8
MAX_GRID_CELLS = 4_000_000  # a global 0.25° grid: 1,036,800
MAX_MONTHS = 24_000  # the CCSM4 control run: 15,600
MAX_VALUES = 1_500_000_000  # months × cells within 30S–30N; the CCSM4 control run: about 900 million


def check_grid(cells: int) -> None:
    if cells > MAX_GRID_CELLS:
        raise BadInput(f"the grid has {cells:,} cells, and the limit is {MAX_GRID_CELLS:,}. Regrid to about 1°.")


def check_size(months: int, cells: int) -> None:
    if months > MAX_MONTHS:
        raise BadInput(f"there are {months:,} months, and the limit is {MAX_MONTHS:,}. Pass a shorter monthly record.")
    if months * cells > MAX_VALUES:
        raise BadInput(
            f"{months:,} months of {cells:,} tropical cells exceed the limit of {MAX_VALUES:,} values. "
            "Regrid to about 1°, or pass fewer years."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES or unpacked > max(FREE_UNPACKED_BYTES, MAX_UNPACK_RATIO * packed):
        raise BadInput(
            f"it unpacks beyond the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_UNPACK_RATIO} times its size. "
            "If it really is SST, unpack it yourself."
        )
