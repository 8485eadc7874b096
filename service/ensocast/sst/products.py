"""The SST products that are known by name, how files name them, and whom to credit."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ensocast.errors import BadInput

UNNAMED = "unnamed"


class Product(NamedTuple):
    title: str
    pattern: str
    credit: str


OBSERVED = {
    "hadisst": Product(
        "HadISST",
        r"hadisst",
        "HadISST data from https://www.metoffice.gov.uk/hadobs/hadisst/, © British Crown Copyright, Met Office, under "
        "the Non-Commercial Government Licence "
        "(https://www.nationalarchives.gov.uk/doc/non-commercial-government-licence/version/2/). "
        "Rayner et al. (2003), doi:10.1029/2002JD002670.",
    ),
    "ersst-v5": Product(
        "ERSST v5",
        r"(ersst|extended reconstructed).*?(v|version)\W?5",
        "NOAA NCEI Extended Reconstructed SST, version 5. Huang et al. (2017), doi:10.7289/V5T72FNM.",
    ),
    "ersst-v6": Product(
        "ERSST v6",
        r"(ersst|extended reconstructed).*?(v|version)\W?6",
        "NOAA NCEI Extended Reconstructed SST, version 6.",
    ),
    "cobe-sst2": Product("COBE-SST2", r"cobe\W?(sst)?\W?2", "COBE-SST2, Japan Meteorological Agency."),
    "oisst": Product("OISST", r"oisst|noaa oi|optimum interpolat", "NOAA Optimum Interpolation SST."),
}


def identify(attributes: Mapping[Any, Any], filename: str, claimed: str | None) -> str:
    """The product that a file names, or that the user claims. An observed product cannot be renamed."""
    found = _named_in(attributes, filename)
    if claimed is None:
        return found
    if not re.fullmatch(r"[^\W_][\w.-]{0,39}", claimed, re.ASCII):
        raise BadInput(f"--product {claimed!r} is not a name. Use up to 40 letters, digits, dots and hyphens.")
    known = _named_in({}, claimed)  # ERSSTv5 is ersst-v5
    claimed = claimed.lower() if known == UNNAMED else known
    if found in OBSERVED and found != claimed:
        raise BadInput(f"it says that its product is {found}, not {claimed}. Products are never mixed.")
    return claimed


def title(product: str) -> str:
    return OBSERVED[product].title if product in OBSERVED else product


def credit(product: str) -> str:
    return OBSERVED[product].credit if product in OBSERVED else f"SST supplied by this service's operator ({product})."


def _named_in(attributes: Mapping[Any, Any], filename: str) -> str:
    text = {str(key).lower(): str(value).lower()[:500] for key, value in attributes.items()}
    if model := text.get("source_id") or text.get("model_id"):
        return re.sub(r"[^a-z0-9.]+", "-", model).strip("-.")[:40] or UNNAMED
    if re.search("ccsm|cesm", text.get("source", "")):
        return "cesm"
    # Summaries and histories are left out: they mention a product's predecessors and inputs.
    labels = [text.get(key, "") for key in ("title", "id", "source", "dataset_title")]
    labels += [f"{label} {text.get('product_version', '')}" for label in labels]
    for label in [*labels, filename.lower()]:
        for name, product in OBSERVED.items():
            if re.search(product.pattern, label):
                return name
    return UNNAMED
