"""`greenbd tables`: build, summarise and check a store, and export from it."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from . import tables_export

app = typer.Typer(help="Build, summarise, check and export tables.", no_args_is_help=True)

Folder = Annotated[
    Path | None,
    typer.Argument(help="The store. Default: GREENBD_TABLES, or else the cache.", metavar="[PATH]"),
]
MAX_PROBLEMS = 20


@app.command()
def build(
    path: Folder = None,
    dim: Annotated[int | None, typer.Option(help="2 or 3. Default: both.")] = None,
    tau_min: Annotated[float, typer.Option(help="The least tau to serve.")] = 0.0,
    tau_max: Annotated[float, typer.Option(help="The largest tau to serve.")] = 1e5,
    accuracy: Annotated[
        float | None, typer.Option(help="From 1e-5 to 1e-2. Default: the store's own, or 1e-4.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes. Default: all that fit.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Build on this Dask cluster.", metavar="ADDRESS")
    ] = None,
) -> None:
    """Build the chunks that are missing or damaged. A build that was stopped goes on."""
    from ..tablegen.tables.build import build_tables
    from ..tablegen.tables.summary import summarise

    with _progress("Building") as progress:
        store, computed = build_tables(
            _folder(path),
            dim=dim,
            tau_min=tau_min,
            tau_max=tau_max,
            accuracy=accuracy,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print(f"Built {computed} chunks in {store.path}")
    print(_totals(summarise(store)))


@app.command()
def info(
    path: Folder = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what is built, and its measured error."""
    from ..tablegen.tables.store import LocalStore
    from ..tablegen.tables.summary import summarise

    folder = _folder(path)
    summary = summarise(LocalStore.open(folder))
    if as_json:
        print(json.dumps({"path": str(folder)} | summary, indent=2))
        return
    print(f"Tables in {folder}")
    print(f"Format version {summary['format_version']}, checksum {summary['checksum']}")
    print(_totals(summary))
    print(f"\n{'table':<21}{'chunks':>7}{'MB':>7}  {'measured error':<18}tau built")
    for table in summary["tables"]:
        print(_row(table))


@app.command()
def verify(
    path: Folder = None,
    spot_checks: Annotated[
        int, typer.Option(min=0, max=10_000, help="Points to compare with mpmath as well.")
    ] = 4,
) -> None:
    """Check every sum and measure the errors anew. Exits with status 1 on any fault."""
    from ..tablegen.tables.verify import verify_tables

    folder = _folder(path)
    with _progress("Verifying") as progress:
        verdict = verify_tables(folder, spot_checks, progress)
    if not verdict.problems:
        print(
            f"OK: {len(verdict.errors)} chunks in {folder} match their sums. The largest error is "
            f"{max(verdict.errors.values()):.1e}, with {verdict.spot_checks} points by mpmath."
        )
        return
    for problem in verdict.problems[:MAX_PROBLEMS]:
        print(problem)
    if len(verdict.problems) > MAX_PROBLEMS:
        print(f"and {len(verdict.problems) - MAX_PROBLEMS} more")
    print(f"FAILED. To finish or repair the store, run: greenbd tables build {folder}")
    raise typer.Exit(1)


app.command()(tables_export.export)
app.command()(tables_export.header)


def _folder(path: Path | None) -> Path:
    from ..tablegen.tables.errors import TableError
    from ..tablegen.tables.files import absolute
    from ..tablegen.tables.store import cache_store_path

    chosen = path or os.environ.get("GREENBD_TABLES") or cache_store_path()
    if str(chosen).lower().startswith(("http:/", "https:/")):
        raise TableError("`greenbd tables` works on a folder, not a URL; give the folder's path")
    return absolute(chosen)


def _totals(summary: dict[str, Any]) -> str:
    tables = summary["tables"]
    built, chunks, size = (
        sum(table[key] for table in tables) for key in ("chunks_built", "chunks", "bytes")
    )
    errors = [table["error"] for table in tables if table["error"] is not None]
    measured = f", largest measured error {max(errors):.1e}" if errors else ""
    return (
        f"{built} of {chunks} chunks, {size / 1e6:.1f} MB, accuracy {summary['accuracy']:g}"
        + measured
    )


def _row(table: dict[str, Any]) -> str:
    chunks = f"{table['chunks_built']}/{table['chunks']}"
    kind = table["error_kind"].split()[0]
    error = "-" if table["error"] is None else f"{table['error']:.1e} {kind}"
    ranges = ", ".join(f"{low:g} to {high:g}" for low, high in table["tau_built"]) or "-"
    return f"{table['name']:<21}{chunks:>7}{table['bytes'] / 1e6:>7.1f}  {error:<18}{ranges}"


@contextlib.contextmanager
def _progress(verb: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth in a log."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console, last = Console(stderr=True), -1

    def log(done: int, total: int) -> None:
        nonlocal last
        if 10 * done // total > last:
            last = 10 * done // total
            console.out(f"{verb}: {done} of {total} chunks", highlight=False)

    if not console.is_terminal:
        yield log
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(verb, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
