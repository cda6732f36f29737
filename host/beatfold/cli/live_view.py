"""The terminal while `beatfold acquire` runs."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from beatfold.link.monitor import Snapshot

_PLAIN_S = 5  # between lines, where standard error is a log and not a terminal
_N_NAMED = 6

Row = tuple[str, str, float | None, bool]  # label, text, share of the goal, needs attention


def _rows(
    now: Snapshot, seconds: float | None, beats: int | None, noise_uv: float | None
) -> list[Row]:
    def goal(value: float | None, unit: str) -> str:
        return f" (target {value:g}{unit})" if value else ""

    has_noise = math.isfinite(now.noise_uv)
    noise = f"{now.noise_uv:.2f} µV" if has_noise else "after the first block"
    # The beats needed go with the square of the noise.
    reached = (noise_uv / max(now.noise_uv, 1e-9)) ** 2 if noise_uv and has_noise else 0
    rate = (
        f"{now.heart_rate_bpm:.0f} a minute"
        if math.isfinite(now.heart_rate_bpm)
        else "no beats yet"
    )
    bad = [f"{lead} ({reason.replace('_', ' ')})" for lead, reason in now.bad_leads.items()]
    more = f" and {len(bad) - _N_NAMED} more" if len(bad) > _N_NAMED else ""
    troubles = {
        "repeats": now.n_repeats,
        "resets": now.n_resets,
        "lost samples": now.n_lost_samples,
    }
    link = [
        now.link,
        f"{now.n_bytes / 1000:.0f} kB",
        *(f"{n} {what}" for what, n in troubles.items() if n),
    ]
    counted = f"{now.beats_accepted} accepted{goal(beats, '')}, {now.beats_rejected} rejected"
    rows: list[Row] = [
        (
            "Time",
            f"{now.seconds:.0f} s{goal(seconds, ' s')}",
            seconds and now.seconds / seconds,
            False,
        ),
        ("Heart rate", rate, None, False),
        ("Beats", counted, beats and now.beats_accepted / beats, False),
        ("Noise", noise + goal(noise_uv, " µV"), noise_uv and reached, False),
        (
            "Bad leads",
            ", ".join(bad[:_N_NAMED]) + more or ("none" if has_noise else "–"),
            None,
            bool(bad),
        ),
        ("Link", ", ".join(link), None, now.link != "up"),
    ]
    return rows + ([("Amplifier", ", ".join(now.alarms), None, True)] if now.alarms else [])


def _table(rows: list[Row]) -> Table:
    table = Table.grid(padding=(0, 2))
    for label, text, done, is_alarming in rows:
        bar = "" if done is None else ProgressBar(total=1, completed=done, width=20)
        table.add_row(Text(label, "bold"), Text(text, "red" if is_alarming else ""), bar)
    table.add_row("", Text("Ctrl-C stops and keeps everything", "dim"))
    return table


@contextmanager
def live_view(
    *, seconds: float | None, beats: int | None, noise_uv: float | None
) -> Iterator[Callable[[Snapshot], None]]:
    """Gives the `watch` for `beatfold.acquire`: a table, or an occasional line in a log."""
    if sys.stderr.isatty():
        with Live(console=Console(stderr=True), transient=True, auto_refresh=False) as live:
            yield lambda now: live.update(
                _table(_rows(now, seconds, beats, noise_uv)), refresh=True
            )
        return

    due_at = 0.0

    def line(now: Snapshot) -> None:
        nonlocal due_at
        if time.monotonic() >= due_at:
            due_at = time.monotonic() + _PLAIN_S
            rows = _rows(now, seconds, beats, noise_uv)
            print("; ".join(f"{row[0]}: {row[1]}" for row in rows), file=sys.stderr, flush=True)

    yield line
