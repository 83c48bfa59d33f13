"""The progress bar of a run, in a terminal or in a notebook."""

import html
import shutil
import sys
import time
from datetime import timedelta
from typing import Any

# The least seconds between two updates.
INTERVAL = 0.1
BAR_LENGTH = 20


class Progress:
    """Shows nothing if it is `quiet`, or if standard error is neither a terminal nor a notebook."""

    def __init__(self, quiet: bool) -> None:
        self._in_notebook = not quiet and _is_in_notebook()
        self._in_terminal = not quiet and sys.stderr is not None and sys.stderr.isatty()
        # When the first update came, and the share done by then. A resumed run starts above zero.
        self._first: tuple[float, float] | None = None
        self._shown_at = -float("inf")
        self._display: Any = None
        self._width = 0

    def show(self, done: float, state: str) -> None:
        now = time.monotonic()
        self._first = since, before = self._first or (now, done)
        if now - self._shown_at < INTERVAL:
            return
        self._shown_at = now
        if done > before:
            seconds = min((now - since) * (1 - done) / (done - before), 1e9)
            state += f", {timedelta(seconds=round(seconds))} left"
        if self._in_notebook:
            self._update(f'<progress value="{done:.3f}"></progress> {html.escape(state)}')
        elif self._in_terminal:
            bar = ("#" * round(done * BAR_LENGTH)).ljust(BAR_LENGTH, "-")
            self._write(f"{bar} {done:4.0%} {state}")

    def clear(self) -> None:
        """Takes the bar away, until the next update."""
        if self._display is not None:
            self._update("")
        elif self._width:
            self._write("")

    def _write(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{self._width}}", end="\r", file=sys.stderr, flush=True)
        self._width = len(line)

    def _update(self, markup: str) -> None:
        from IPython.display import display

        content = {"text/html": markup, "text/plain": ""}
        if self._display is None:
            self._display = display(content, raw=True, display_id=True)
        else:
            self._display.update(content, raw=True)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
