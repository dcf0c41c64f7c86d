"""What the values say of the samples: their levels, their likeness, and their faults."""

from depmt.quality.description import examine
from depmt.quality.review import review, reviewed

__all__ = ["examine", "review", "reviewed"]
