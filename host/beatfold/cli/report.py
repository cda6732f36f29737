"""`beatfold report`"""

from pathlib import Path
from typing import Annotated

import typer

from beatfold.cli import options
from beatfold.cli.output import refuse_same_file, show


def report(
    file: Annotated[
        Path, typer.Argument(metavar="RESULT.h5", help="What `beatfold average` wrote.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="REPORT.html", help="Default: the result's name with .html."
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Draw a result as one page that needs no network."""
    from beatfold.files.raw_data import refuse_raw_data
    from beatfold.files.result_file import read_result
    from beatfold.result import summary
    from beatfold.views import page

    result = read_result(file)
    output = output or Path(f"{file.stem}.html")
    refuse_same_file(file, output)
    refuse_raw_data(output)
    page.report(result, output)
    show({**summary(result), "output": output}, f"Wrote {output}", as_json=as_json)
