"""Shows how far the steps have come, and what the solver warns of."""

from __future__ import annotations

import importlib.util
import os
import sys
import warnings
from types import FrameType
from typing import Any

import tqdm

from ._errors import CaseWarning

BAR = "{percentage:3.0f}%|{bar}| {desc}, {remaining} left"


class Progress:
    """The solver calls it ten times a second. Each warning is given once."""

    def __init__(self, is_shown: bool | None) -> None:
        self._is_in_notebook = "ipykernel" in sys.modules
        is_watched = self._is_in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._is_shown = is_watched if is_shown is None else is_shown
        self._bar: Any = None
        self._warned: set[str] = set()

    def __call__(self, share: float, position: str, messages: list[str]) -> None:
        self.warn(messages)
        if self._bar is not None:
            self._bar.set_description_str(position, refresh=False)
            self._bar.update(max(share - self._bar.n, 0.0))
        elif self._is_shown:
            # Short calls, as in a loop, show nothing.
            self._bar = self._bar_type()(
                total=1.0, initial=share, bar_format=BAR, leave=False, delay=0.5, miniters=0
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def warn(self, messages: list[str]) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, CaseWarning, stacklevel=_level_of_caller())

    def _bar_type(self) -> Any:
        if self._is_in_notebook and importlib.util.find_spec("ipywidgets"):
            return importlib.import_module("tqdm.notebook").tqdm
        return tqdm.tqdm


def _level_of_caller() -> int:
    """That of the first frame outside the package, as seen from the function that asks."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    return level
