"""Results as tables of pandas, which is imported only for this."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .outputs import Outputs

Axes = list[tuple[str, Sequence[Any]]]  # The name and the labels of each.


def axes_of(outputs: Outputs, name: str = "output") -> Axes:
    if outputs.names:
        return [(name, outputs.names)]
    is_one = len(outputs.shape) == 1
    return [
        (name if is_one else f"{name}_{k}", range(size)) for k, size in enumerate(outputs.shape)
    ]


def frame_of(columns: dict[str, Any], axes: Axes) -> Any:
    """Each column is an array with those axes."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas; install it, or use to_dict") from error

    index = (
        pd.MultiIndex.from_product([x for _, x in axes], names=[x for x, _ in axes])
        if axes
        else None
    )
    if index is not None and len(axes) == 1:
        index = index.get_level_values(0)
    return pd.DataFrame({name: np.array(x).ravel() for name, x in columns.items()}, index)
