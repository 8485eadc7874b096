"""The SST products that are known by name, how files name them, and whom to credit."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ensocast.errors import BadInput, OtherDataSet

UNNAMED = "unnamed"
_ERSST = r"(ersst|extended reconstructed)\D*?(v|version)\W?"
_MEMBER_KEYS = ("variant_label", "member_id", "member", "ensemble_member", "ensemble", "ens", "realization", "number")


class Product(NamedTuple):
    title: str
    pattern: str
    credit: str


OBSERVED = {
    "hadisst": Product(
        "HadISST",
        r"hadisst(?![ ._-]?v?2(?![\dx]|deg))",  # HadISST2 is another product
        "HadISST data from https://www.metoffice.gov.uk/hadobs/hadisst/, © British Crown Copyright, Met Office, under "
        "the Non-Commercial Government Licence "
        "(https://www.nationalarchives.gov.uk/doc/non-commercial-government-licence/version/2/). "
        "Rayner et al. (2003), doi:10.1029/2002JD002670.",
    ),
    "ersst-v3": Product("ERSST v3", _ERSST + "3", "NOAA NCEI Extended Reconstructed SST, version 3."),
    "ersst-v4": Product("ERSST v4", _ERSST + "4", "NOAA NCEI Extended Reconstructed SST, version 4."),
    "ersst-v5": Product(
        "ERSST v5",
        _ERSST + "5",
        "NOAA NCEI Extended Reconstructed SST, version 5. Huang et al. (2017), doi:10.7289/V5T72FNM.",
    ),
    "ersst-v6": Product(
        "ERSST v6",
        _ERSST + "6",
        "NOAA NCEI Extended Reconstructed SST, version 6.",
    ),
    "cobe-sst2": Product("COBE-SST2", r"cobe\W?(sst)?\W?2", "COBE-SST2, Japan Meteorological Agency."),
    "oisst": Product("OISST", r"oisst|noaa oi|optimum interpolat", "NOAA Optimum Interpolation SST."),
}


def identify(attributes: Mapping[Any, Any], filename: str, claimed: str | None) -> str:
    """The product that a file names, or that the user claims.

    Any file may be given a name of the user's own, but one observed product cannot be passed off as another.
    """
    found = _named_in(_lowered(attributes))
    if claimed is None:
        return found or _only_product_in(filename.lower()) or UNNAMED
    if not re.fullmatch(r"[^\W_][\w.-]{0,39}", claimed, re.ASCII):
        raise BadInput(f"--product {claimed!r} is not a name. Use up to 40 letters, digits, dots and hyphens.")
    known = (name for name, row in OBSERVED.items() if re.fullmatch(f"(noaa.?)?({row.pattern})\\d?", claimed.lower()))
    claimed = next(known, claimed.lower())  # ERSSTv5 is ersst-v5
    if found in OBSERVED and claimed in OBSERVED and found != claimed:
        raise BadInput(f"it says that its product is {found}, not {claimed}. Products are never mixed.")
    return claimed


def member_of(attributes: Mapping[Any, Any]) -> str:
    """A model run as "experiment/member", or "" for data that name no member."""
    text = _lowered(attributes)
    if case := re.fullmatch(
        r"([a-z]\.e\d\S*?)[.-]((?:\d{4}\.)?\d+)", text.get("case") or text.get("title", "")
    ):  # CESM
        return f"{case[1]}/{case[2]}"
    member = next((text[key] for key in _MEMBER_KEYS if key in text), "")
    if {"realization", "physics_version"} <= text.keys():  # CMIP5
        member = f"r{text['realization']}i{text.get('initialization_method', 1)}p{text['physics_version']}"
    return f"{text.get('experiment_id', '')}/{member}"[:200] if member else ""


def compare_members(one: str, other: str) -> list[str]:
    """Refuse two members of one experiment. A scenario may rightly go on from a historical run of another label."""
    (experiment, member), (other_experiment, other_member) = (run.rpartition("/")[::2] for run in (one, other))
    if not member or not other_member or one == other:
        return []
    if member == other_member and re.search("hist|20tr", experiment + other_experiment):
        return []
    if experiment == other_experiment:
        raise OtherDataSet(
            f"These are different ensemble members, {member} and {other_member}, which are not one history. "
            "Pass one member, and give any other its own name with --product."
        )
    return [f"The runs {one} and {other} were joined. Check that one run goes on from the other."]


def title(product: str) -> str:
    return OBSERVED[product].title if product in OBSERVED else product


def credit(product: str) -> str:
    return OBSERVED[product].credit if product in OBSERVED else f"SST supplied by this service's operator ({product})."


def _lowered(attributes: Mapping[Any, Any]) -> dict[str, str]:
    return {str(key).lower(): str(value).lower().strip()[:500] for key, value in attributes.items()}


def _named_in(text: Mapping[str, str]) -> str | None:
    if model := text.get("source_id") or text.get("model_id"):
        return re.sub(r"[^a-z0-9.]+", "-", model).strip("-.")[:40] or None
    if re.search("ccsm|cesm", text.get("source", "")):
        return "cesm"
    # Summaries and histories are left out, since they mention a product's predecessors and inputs.
    labels = [text.get(key, "") for key in ("title", "id", "dataset_title")]
    labels += [f"{label} {text.get('product_version', '')}" for label in labels]
    if not re.search(r"[,;:+]|\band\b|\bice\b", source := text.get("source", "")):  # or it lists inputs
        labels.append(source)
    return next(filter(None, map(_only_product_in, labels)), None)


def _only_product_in(label: str) -> str | None:
    """A product that the label says it is, and not one that it was made with or beside."""
    own = re.split(r"\b(?:forced|driven|nudged|boundary|using|with|based on)\b", label)[0]
    named = [name for name, product in OBSERVED.items() if re.search(product.pattern, own)]
    return named[0] if len(named) == 1 else None
