"""From cells to text, numbers, times and dates."""

from .contents import Contents, describe
from .dates import looks_like_moment
from .durations import read_span

__all__ = ["Contents", "describe", "looks_like_moment", "read_span"]
