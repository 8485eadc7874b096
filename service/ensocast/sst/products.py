"""This module works out which data set a file belongs to, so that two data sets are never joined into one record.

A product is an SST data set, such as HadISST or a climate model's output. The observed products are known by name,
along with whom to credit for them. Model output is further told apart by its experiment and ensemble member.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ensocast.errors import BadInput, OtherDataSet

UNNAMED = "unnamed"  # the product of data that neither their files nor the user name

# Before this year the ocean was observed so thinly that an observed product's fields are mostly reconstruction.
WELL_OBSERVED_FROM_YEAR = 1950


class Product(NamedTuple):
    """A product here is one of the observed SST data sets that are known by name."""

    title: str  # its name for people
    pattern: str  # a regular expression that finds its name in lower-case text
    credit: str  # the acknowledgement that goes with every forecast made from it


# This matches up to the version's digit in "ersstv5", "ersst.v5" and "extended reconstructed sst version 5".
_ERSST_VERSION = r"(ersst|extended reconstructed)\D*?(v|version)\W?"
# HadISST2 is another product, so a 2 must not follow, unless it begins a date or a resolution: 2020, 2x2 or 2deg.
_HADISST_1 = r"hadisst(?![ ._-]?v?2(?![\dx]|deg))"

OBSERVED = {
    "hadisst": Product(
        title="HadISST",
        pattern=_HADISST_1,
        credit=(
            "HadISST data from https://www.metoffice.gov.uk/hadobs/hadisst/, © British Crown Copyright, Met Office, "
            "under the Non-Commercial Government Licence "
            "(https://www.nationalarchives.gov.uk/doc/non-commercial-government-licence/version/2/). "
            "Rayner et al. (2003), doi:10.1029/2002JD002670."
        ),
    ),
    "ersst-v3": Product(
        title="ERSST v3",
        pattern=_ERSST_VERSION + "3",
        credit="NOAA NCEI Extended Reconstructed SST, version 3.",
    ),
    "ersst-v4": Product(
        title="ERSST v4",
        pattern=_ERSST_VERSION + "4",
        credit="NOAA NCEI Extended Reconstructed SST, version 4.",
    ),
    "ersst-v5": Product(
        title="ERSST v5",
        pattern=_ERSST_VERSION + "5",
        credit="NOAA NCEI Extended Reconstructed SST, version 5. Huang et al. (2017), doi:10.7289/V5T72FNM.",
    ),
    "ersst-v6": Product(
        title="ERSST v6",
        pattern=_ERSST_VERSION + "6",
        credit="NOAA NCEI Extended Reconstructed SST, version 6. Huang et al. (2025), doi:10.1175/JCLI-D-23-0707.1.",
    ),
    "cobe-sst2": Product(
        title="COBE-SST2",
        pattern=r"cobe\W?(sst)?\W?2",  # cobe2, cobe-sst2, cobe sst 2
        credit="COBE-SST2, Japan Meteorological Agency.",
    ),
    "oisst": Product(
        title="OISST",
        pattern=r"oisst|noaa oi|optimum interpolat",
        credit="NOAA Optimum Interpolation SST.",
    ),
}


def title(product: str) -> str:
    """Return a product's name for people, such as "ERSST v5" for "ersst-v5"."""
    return OBSERVED[product].title if product in OBSERVED else product


def credit(product: str) -> str:
    """Return the acknowledgement that goes with a forecast made from a product."""
    if product in OBSERVED:
        return OBSERVED[product].credit
    return f"SST supplied by this service's operator ({product})."


# Which product a file holds

# A name for --product has up to 40 letters, digits, dots, hyphens and underscores, and begins with a letter or digit.
_VALID_NAME = re.compile(r"[^\W_][\w.-]{0,39}", re.ASCII)
# A `source` attribute that has any of these lists a product's inputs, as in "ICOADS2.5, HadISST ice".
_LIST_OF_INPUTS = re.compile(r"[,;:+]|\band\b|\bice\b")
# What follows one of these words was used to make the data, as in "An ocean model forced by HadISST".
_MADE_WITH = re.compile(r"\b(?:forced|driven|nudged|boundary|using|with|based on)\b")


def identify(attributes: Mapping[Any, Any], filename: str, claimed: str | None) -> str:
    """Return the name of a file's product.

    That is the name `claimed` with --product, or else the one in the file's attributes, or else the one in its file
    name, or else `UNNAMED`. The user may give any file a name of their own, but may not pass off one observed product
    as another.
    """
    in_file = _product_in_attributes(_in_lower_case(attributes))
    if claimed is None:
        return in_file or _product_in_label(filename.lower()) or UNNAMED
    if not _VALID_NAME.fullmatch(claimed):
        raise BadInput(f"--product {claimed!r} is not a name. Use up to 40 letters, digits, dots and hyphens.")
    name = _usual_spelling(claimed.lower())
    if in_file in OBSERVED and name in OBSERVED and in_file != name:
        raise BadInput(f"it says that its product is {in_file}, not {name}. Products are never mixed.")
    return name


def _usual_spelling(claimed: str) -> str:
    """Return the key in `OBSERVED` for a name such as "ersstv5", "noaa-oisst" or "hadisst1", and others unchanged."""
    for name, product in OBSERVED.items():
        if re.fullmatch(rf"(noaa.?)?({product.pattern})\d?", claimed):
            return name
    return claimed


def _product_in_attributes(attributes: Mapping[str, str]) -> str | None:
    """Return the climate model or the observed product that a file's lower-case attributes name, if they name one."""
    cmip_model = attributes.get("source_id") or attributes.get("model_id")
    if cmip_model:
        name = re.sub(r"[^a-z0-9.]+", "-", cmip_model).strip("-.")
        return name[:40] or None
    source = attributes.get("source", "")
    if "ccsm" in source or "cesm" in source:
        return "cesm"

    # The summary and the history are not searched, because they mention a product's predecessors and inputs.
    titles = [attributes.get(key, "") for key in ("title", "id", "dataset_title")]
    version = attributes.get("product_version", "")
    labels = titles + [f"{text} {version}" for text in titles]
    if not _LIST_OF_INPUTS.search(source):
        labels.append(source)
    for label in labels:
        if product := _product_in_label(label):
            return product
    return None


def _product_in_label(label: str) -> str | None:
    """Return the observed product that a title or file name names, unless it names several, or only an input."""
    subject = _MADE_WITH.split(label)[0]
    named = [name for name, product in OBSERVED.items() if re.search(product.pattern, subject)]
    return named[0] if len(named) == 1 else None


def _in_lower_case(attributes: Mapping[Any, Any]) -> dict[str, str]:
    """Return attributes as lower-case text, cut short so that searching a huge one stays quick."""
    return {str(key).lower(): str(value).lower().strip()[:500] for key, value in attributes.items()}


# Which run of a climate model a file holds

_MEMBER_KEYS = ("variant_label", "member_id", "member", "ensemble_member", "ensemble", "ens", "realization", "number")
# A CESM case name ends in its member: 001 in b.e11.b20trc5cnbdrd.f09_g16.001, and 1231.001 in b.e21.[...].le2-1231.001.
_CESM_CASE = re.compile(r"(?P<experiment>[a-z]\.e\d\S*?)[.-](?P<member>(?:\d{4}\.)?\d+)")
_HISTORICAL_EXPERIMENT = re.compile("hist|20tr")  # "20tr" is CESM's 20th-century transient run


def member_of(attributes: Mapping[Any, Any]) -> str:
    """Return the model run that a file's attributes name, as "experiment/member", or "" if they name no member."""
    labels = _in_lower_case(attributes)
    case_name = labels.get("case") or labels.get("title", "")
    if case := _CESM_CASE.fullmatch(case_name):
        return f"{case['experiment']}/{case['member']}"
    member = _member_label(labels)
    if not member:
        return ""
    experiment = labels.get("experiment_id", "")
    return f"{experiment}/{member}"[:200]


def _member_label(labels: Mapping[str, str]) -> str:
    if "realization" in labels and "physics_version" in labels:  # CMIP5 keeps the parts of "r1i1p1" apart
        initialization = labels.get("initialization_method", "1")
        return f"r{labels['realization']}i{initialization}p{labels['physics_version']}"
    for key in _MEMBER_KEYS:
        if key in labels:
            return labels[key]
    return ""


def compare_members(one: str, other: str) -> list[str]:
    """Check that two runs, as `member_of` names them, may be joined into one record, and return any warning.

    Two members of one experiment are refused. Runs of different experiments get a warning and no more, because a
    scenario may rightly continue a historical run that has another label. If it has the same label, all is well.
    """
    experiment, _, member = one.rpartition("/")
    other_experiment, _, other_member = other.rpartition("/")
    if not member or not other_member or one == other:
        return []
    if member == other_member and _HISTORICAL_EXPERIMENT.search(experiment + other_experiment):
        return []
    if experiment == other_experiment:
        raise OtherDataSet(
            f"These are different ensemble members, {member} and {other_member}, which cannot be joined into one "
            "record. Pass one member, and give any other its own name with --product.",
            flag="--product",
        )
    return [f"The runs {one} and {other} were joined. Check that one of them continues the other."]
