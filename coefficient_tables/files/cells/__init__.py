"""From cells to text, numbers, times and dates."""

from .dates import looks_like_moment
from .times import read_span
from .typed import Contents, describe

__all__ = ["Contents", "describe", "looks_like_moment", "read_span"]
