"""What the values say of the samples: their levels, their likeness, and their faults."""

from depmt.model.samples.description import examine
from depmt.model.samples.review import review, reviewed

__all__ = ["examine", "review", "reviewed"]
