"""One fit for each value of a column (--by), with an overview and a combined table."""

from pipeline.operations.batch.fit import fit_by
from pipeline.operations.batch.results import Batch

__all__ = ["Batch", "fit_by"]
