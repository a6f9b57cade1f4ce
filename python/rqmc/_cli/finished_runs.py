"""Save the runs that finished before an error, as a table for `rqmc analyze`."""

import csv
import os
import tempfile

import numpy as np

from .._base.outputs import entry_names
from .._jobs.analysis.runs import FinishedRuns
from .options import note
from .points import as_text


def _write(runs: FinishedRuns, inputs: list[str], folder: str | None) -> str:
    if isinstance(runs.y, dict):
        outputs, y = list(runs.y), np.column_stack(list(runs.y.values()))
    else:
        outputs, y = list(entry_names("y", runs.y.shape[1:])), runs.y.reshape(len(runs.y), -1)
    taken = {name.casefold() for name in inputs}
    outputs = [f"output_{name}" if name.casefold() in taken else name for name in outputs]
    descriptor, path = tempfile.mkstemp(".csv", "finished-runs-", folder)  # Always a new file.
    with open(descriptor, "w", encoding="utf-8", newline="") as file:
        rows = np.hstack([runs.x, y]).tolist()
        file.write(",".join(map(as_text, inputs + outputs)) + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)
    return path


def save_finished_runs(runs: FinishedRuns, inputs: list[str]) -> None:
    """In the current folder, or else in the temporary one."""
    for folder in (os.curdir, None):
        try:
            path = _write(runs, inputs, folder)
        except OSError as error:
            note(f"the finished runs could not be saved ({error})")
        else:
            words = f"the {len(runs.x):,} runs that finished, with seed {runs.seed}"
            note(f"{words}, are saved in {path}, a table for 'rqmc analyze'")
            return
