"""What an operation did."""

from dataclasses import dataclass, field

from ensocast.common.months import count_months


@dataclass(frozen=True)
class WorkDone:
    new: list[int] = field(default_factory=list)
    revised: list[int] = field(default_factory=list)
    issued: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    trained: list[str] = field(default_factory=list)
    heat: list[int] = field(default_factory=list)  # the months of heat content that were stored
    provisional: list[int] = field(default_factory=list)  # the inits of the provisional forecasts that were issued

    def __add__(self, other: "WorkDone") -> "WorkDone":
        return WorkDone(**{name: items + getattr(other, name) for name, items in vars(self).items()})

    @property
    def changed(self) -> bool:
        return any(items for name, items in vars(self).items() if name != "warnings")

    def describe(self) -> str:
        steps = [
            _count("Stored", self.new, "new month"),
            _count("Revised", self.revised, "month"),
            _count("Stored the heat content of", self.heat, "month"),
            *(f"Trained artifact {name}." for name in self.trained),
            _count("Issued", self.issued, "forecast"),
            _count("Issued", self.provisional, "provisional forecast"),
        ]
        return " ".join(filter(None, steps)) or "Nothing new."


def _count(verb: str, months: list[int], noun: str) -> str:
    return f"{verb} {count_months(months, noun)}." if months else ""
