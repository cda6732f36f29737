"""`beatfold acquire`"""

import time
from pathlib import Path
from typing import Annotated

import typer

from beatfold.cli import link_options, options
from beatfold.cli.link_options import capture_facts, describe_run
from beatfold.cli.options import DEFAULTS
from beatfold.cli.output import show
from beatfold.settings import DEFAULT_BLOCK_BEATS


def acquire(
    port: Annotated[str, typer.Argument(metavar="PORT", help="Such as /dev/ttyACM0 or COM3.")],
    output: link_options.CaptureOutput = None,
    seconds: Annotated[
        float | None, typer.Option("--seconds", metavar="S", help="Stop after this much signal.")
    ] = None,
    beats: Annotated[
        int | None, typer.Option("--beats", metavar="N", help="Stop at this many accepted beats.")
    ] = None,
    noise_uv: Annotated[
        float | None, typer.Option("--noise", metavar="UV", help="Stop at this median noise.")
    ] = None,
    baud: Annotated[
        int, typer.Option("--baud", metavar="N", help="Of a UART; USB ignores it.")
    ] = 115200,
    block_beats: link_options.BlockBeats = DEFAULT_BLOCK_BEATS,
    decimation: link_options.Decimate = 1,
    before_ms: options.Before = DEFAULTS.before_ms,
    after_ms: options.After = DEFAULTS.after_ms,
    threshold: options.Threshold = DEFAULTS.threshold,
    gate_ms: options.Gate = DEFAULTS.gate_ms,
    strict_leads: options.StrictLeads = "",
    reference: options.Reference = DEFAULTS.reference,
    force: link_options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Record from a board, until a goal is reached or Ctrl-C is pressed."""
    from beatfold.cli.live_view import live_view
    from beatfold.link import acquisition

    settings = options.settings(before_ms, after_ms, threshold, gate_ms, strict_leads, reference)
    output = output or Path(time.strftime("run-%Y%m%d-%H%M%S.bfcap"))
    with live_view(seconds=seconds, beats=beats, noise_uv=noise_uv) as watch:
        capture = acquisition.acquire(
            port,
            output,
            settings=settings,
            block_beats=block_beats,
            decimation=decimation,
            baud=baud,
            seconds=seconds,
            beats=beats,
            noise_uv=noise_uv,
            force=force,
            watch=watch,
        )
    show(
        {**capture_facts(capture), "output": output}, describe_run(capture, output), as_json=as_json
    )
