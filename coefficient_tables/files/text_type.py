"""One type for columns of text, in every version of pandas.

pandas 3 calls it "str". In pandas 2 that name means Python objects, and turns a blank into the word `None`.
"""

from typing import Any

import numpy as np
import pandas as pd

if pd.__version__.startswith("2.2."):
    TEXT = pd.StringDtype("pyarrow_numpy")
else:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def from_arrow(data: Any) -> Any:
    """An Arrow array as a Series, or an Arrow table as a DataFrame, with its strings as `TEXT`."""
    import pyarrow as pa

    return data.to_pandas(types_mapper={pa.string(): TEXT, pa.large_string(): TEXT}.get)
