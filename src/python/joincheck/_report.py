"""What a check gives back. Every figure and every word in it is the program's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


class CheckError(Exception):
    """The check could not be made."""


class JoinFailure(AssertionError):
    """The join fails its gate. Its message is the whole report."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report


@dataclass(frozen=True, repr=False)
class Report:
    """One join's report. It prints as it does in a terminal."""

    text: str
    data: dict[str, Any]
    """The check's entry in the JSON report."""

    @property
    def verdict(self) -> str:
        """pass, warn or fail."""
        return str(self.data["verdict"])

    @property
    def failed(self) -> bool:
        """Whether the gate failed, by `fail_on`."""
        return bool(self.data["gate_failed"])

    @property
    def findings(self) -> list[dict[str, Any]]:
        """Each has a rule, a severity, a message and help."""
        return list(self.data["findings"])

    def rows(self, how: str | None = None) -> int:
        """The exact rows of a join type, by default of the one that was gated."""
        joins = self.data["joins"]
        name = "full" if how == "outer" else how or self.data["how"]
        if name not in joins:
            raise ValueError(f"the report has no {name!r} join, but only {', '.join(joins)}")
        return int(joins[name]["rows"])

    def raise_for_failure(self) -> None:
        """Raises JoinFailure if the gate failed."""
        __tracebackhide__ = True
        if self.failed:
            raise JoinFailure(self)

    def __bool__(self) -> bool:
        """So that `assert joincheck.check(...)` can fail."""
        return not self.failed

    def __repr__(self) -> str:
        return self.text
