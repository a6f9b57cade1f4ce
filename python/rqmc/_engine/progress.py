"""Tell the user how far a run has come."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

from .._base.checks import shown

ProgressOption: TypeAlias = bool | Callable[[int, int], object] | None

_QUIET_SECONDS = 2.0


def _is_interactive() -> bool:
    """Whether this is a terminal or a notebook."""
    ipython, in_terminal = sys.modules.get("IPython"), getattr(sys.stderr, "isatty", bool)()
    return bool(in_terminal) or (ipython is not None and hasattr(ipython.get_ipython(), "kernel"))


class Progress:
    """`total` is the budget. When it is only a cap, the bar counts without a percentage."""

    def __init__(
        self, option: ProgressOption, total: int, is_cap: bool, unit: str = "points"
    ) -> None:
        if not (option is None or isinstance(option, bool) or callable(option)):
            raise TypeError(
                f"progress is {shown(option)}; give True, False or a function of (done, total)"
            )
        self._callback = option if callable(option) else None
        self._wants_bar = option is True or (option is None and _is_interactive())
        self._due = time.monotonic() + (0 if option is True else _QUIET_SECONDS)
        self._total, self._is_cap, self._unit = total, is_cap, unit
        self._bar: Any = None
        self.half_width: float | None = None  # At the last look of a run to a tolerance.

    def report(self, done: int) -> None:
        if not self._is_cap:
            self._total = max(self._total, done)  # A late repair goes past the default budget.
        if self._callback is not None:
            self._callback(done, self._total)
        self.redraw(done)

    def finish(self, done: int) -> None:
        """A run seldom takes its budget exactly, but it is complete."""
        if not self._is_cap and done < self._total:
            self._total = done
            self.report(done)

    def redraw(self, done: int) -> None:
        if self._bar is None and self._wants_bar and time.monotonic() >= self._due:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # tqdm warns when a notebook lacks widgets.
                from tqdm.auto import tqdm
            self._bar = tqdm(desc="rqmc", initial=done, unit=f" {self._unit}", unit_scale=True)
        if self._bar is not None:
            if self.half_width is not None:
                self._bar.set_postfix_str(f"half width {self.half_width:.3g}", refresh=False)
            self._bar.total = None if self._is_cap else self._total
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
