"""Progress through notebook cells: a bar on a terminal, and an occasional line in a log."""

import time

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """Counts cells as they start. Call `show` regularly, and `close` at the end."""

    def __init__(self, cells: int) -> None:
        layout = "{percentage:3.0f}%|{bar}| cell {n_fmt} of {total_fmt}, {elapsed}"
        self._bar = tqdm(total=cells, bar_format=layout, leave=False, disable=None)
        self._cells, self._started = cells, 0
        self._began = self._shown = time.monotonic()

    def advance(self) -> None:
        """Note that a cell has started."""
        self._started += 1
        self._bar.update()

    def show(self) -> None:
        """Bring the display up to date."""
        self._bar.refresh()
        now = time.monotonic()
        if self._bar.disable and now - self._shown >= SECONDS_BETWEEN_LINES:
            self._shown = now
            print(f"  cell {self._started} of {self._cells}, {now - self._began:.0f} s", flush=True)

    def close(self) -> None:
        """Remove the bar."""
        self._bar.close()
