"""Blocks of rows put together, alike in every version of pandas."""

from collections.abc import Sequence

import pandas as pd


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """As `pd.concat`, which in pandas 2 warns where a block's column is all blank and of another type."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    first = filled[0]
    has_same_columns = all(frame.columns.equals(first.columns) for frame in filled)
    if not has_same_columns or all(frame.dtypes.equals(first.dtypes) for frame in filled):
        return pd.concat(filled)
    columns = [pd.concat([frame.iloc[:, at] for frame in filled]) for at in range(first.shape[1])]
    return pd.concat(columns, axis=1).set_axis(first.columns, axis=1)
