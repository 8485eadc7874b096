"""This module prints outlooks on land, and their backtests."""

from collections.abc import Sequence

from ensocast.cli.terminal import new_table, plain_console
from ensocast.common.months import parse_month, spell_month
from ensocast.readout.documents.backtests import Backtest
from ensocast.readout.schemas import Impact, Impacts
from ensocast.readout.sentences.impact_words import skill_in_words, written_amounts
from ensocast.readout.sentences.wording import percent

_MAX_IN_FULL = 4  # series. More than this are printed as a table.
_THIRDS = {"below": "low", "near": "middle", "above": "high"}


def print_all(body: Impacts) -> None:
    """Print the users' own series by group, and then a line for each bundled region."""
    print(f"These are the outlooks from {spell_month(parse_month(body.init))}.\n")
    groups: dict[str, list[Impact]] = {}
    for impact in body.impacts:
        if impact.group:
            groups.setdefault(impact.group, []).append(impact)
    for members in groups.values():
        print_own(members)
    for impact in body.impacts:
        if impact.source == "bundled":
            print(f"{impact.summary} Its skill is {impact.skill:z.2f}.")
    print(f"\n{body.note}")


def print_own(impacts: Sequence[Impact]) -> None:
    """Print a few series in full, or many as a table."""
    if len(impacts) <= _MAX_IN_FULL:
        for impact in impacts:
            _print_in_full(impact)
            print()
        return

    table = new_table("Series", "From", "Low", "Middle", "High", "Middle third", "90% range", "Skill")
    for impact in impacts:
        cells = ["–"] * 6
        if impact.probabilities and impact.thresholds and impact.quantiles:
            amounts = [*impact.thresholds, impact.quantiles["5"], impact.quantiles["95"]]
            lower, upper, least, most = written_amounts(amounts, impact.thresholds)
            skill = "–" if impact.skill is None else f"{impact.skill:z.2f}"
            cells = [
                *map(percent, impact.probabilities.model_dump().values()),
                f"{lower} to {upper}",
                f"{least} to {most}",
                skill,
            ]
        table.add_row(impact.name + " *" * impact.signal, impact.from_, *cells)
    plain_console().print(table)
    print(
        "A star marks a shift in the odds where past outlooks have had skill. A skill of 0 is none, and 1 is perfect."
    )
    print("`ensocast impacts list --format csv` has each series' amounts and notes.\n")


def _print_in_full(impact: Impact) -> None:
    """Print a series' summary, and under it the chance and the bounds of each third, its range and its skill."""
    print(impact.summary)
    if impact.probabilities and impact.thresholds and impact.quantiles:
        amounts = [*impact.thresholds, *(impact.quantiles[level] for level in ("5", "50", "95"))]
        lower, upper, least, median, most = written_amounts(amounts, impact.thresholds)
        units = f" {impact.units}" if impact.units else ""
        print(f"  {percent(impact.probabilities.below):>4}  under {lower}{units}")
        print(f"  {percent(impact.probabilities.near):>4}  from {lower} to {upper}{units}")
        print(f"  {percent(impact.probabilities.above):>4}  over {upper}{units}")
        print(f"  The median is {median}{units}, and the 90% range is {least} to {most}{units}.")
        print(f"  Its correlation with Niño 3.4 is {impact.correlation:+.2f}, over {impact.years} seasons.")
        print(f"  {skill_in_words(impact.skill, impact.skill_seasons)}")
    for note in impact.notes:
        print(f"  {note}")


def print_backtest(backtest: Backtest) -> None:
    """Print a row for each past season, and then how some triggers would have done."""
    console = plain_console()
    console.print(
        f"These are the outlooks that {backtest.series.name} would have had for {backtest.series.season}.",
        soft_wrap=True,
    )
    table = new_table("Year", "Init", "Low", "Middle", "High", "Middle third", "Observed", "Outcome")
    for row in backtest.rows:
        thresholds = [row["lower_threshold"], row["upper_threshold"]]
        lower, upper, observed = written_amounts([*thresholds, row["observed"]], thresholds)
        chances = [percent(row[f"p_{third}"]) for third in _THIRDS]
        table.add_row(str(row["year"]), row["init"], *chances, f"{lower} to {upper}", observed, _THIRDS[row["outcome"]])
    console.print(table)

    table = new_table("Acting when", "Hits", "False alarms", "Misses")
    for trigger in backtest.triggers:
        rule = f"a {'high' if trigger.third else 'low'} season has {trigger.chance}% or more"
        table.add_row(rule, str(trigger.hits), str(trigger.false_alarms), str(trigger.misses))
    console.print(table)

    inside = sum(row["q05"] <= row["observed"] <= row["q95"] for row in backtest.rows)
    print(skill_in_words(*backtest.skill))
    print(f"{inside} of the {len(backtest.rows)} fell inside their 90% range.")
    if any(row["months_known"] for row in backtest.rows):
        print("These outlooks count the months that had passed, so part of that skill is not the forecast's.")
