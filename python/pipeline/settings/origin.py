"""What is kept of a run that feeds another."""

from datetime import date

from pipeline.settings import Section


class Origin(Section):
    """The run that a table or a delay was fed from."""

    run: str
    analysis: str
    created: str
    # The last day of that run's data.
    as_of: date | None = None
    label: str = ""
    warnings: list[str] = []  # noqa: RUF012
