"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import ecoduet
from ecoduet.cli import options
from ecoduet.cli.terminal import attended, print_json

if TYPE_CHECKING:
    from scenarios.experiments.reports import Report

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, Option("--version", help="Print the version.")] = False,
) -> None:
    """Play a community as individuals and as its mean field, and compare the two.

    Try: ecoduet compare canada-travina
    """
    if version or context.invoked_subcommand is None:
        print(f"ecoduet {ecoduet.__version__}" if version else context.get_help())
        raise typer.Exit


@app.command()
def compare(
    source: options.Source,
    engine: Annotated[str, Option(metavar="compiled|mesa", help="The engine.")] = "compiled",
    overrides: options.Overrides = None,
    seed: options.Seed = None,
    replicates: Annotated[int, Option(metavar="N", help="Runs in each ensemble.")] = 64,
    max_replicates: Annotated[
        int | None, Option(metavar="N", help="While undecided, add runs up to this (1024).")
    ] = None,
    tolerance: Annotated[
        float, Option(metavar="X", help="The relative gap, and chance of loss, that do not matter.")
    ] = 0.05,
    workers: options.Workers = None,
    plants: options.Plants = None,
    species_file: options.SpeciesFile = None,
    system: options.SystemName = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Say whether, when and why individuals depart from the mean field."""
    with attended():
        scenario = _load(source, overrides, seed, system, plants, species_file)
        _check_out(out, ecoduet.Comparison, force)
        comparison = ecoduet.compare(
            scenario,
            engine,
            replicates=replicates,
            max_replicates=max_replicates,
            tolerance=tolerance,
            workers=workers,
        )
        _deliver(comparison, out, force, as_json)


@app.command()
def run(
    source: options.Source,
    engine: Annotated[
        str, Option(metavar="compiled|mesa|meanfield", help="The engine.")
    ] = "compiled",
    overrides: options.Overrides = None,
    seed: options.Seed = None,
    replicates: Annotated[int, Option(metavar="N", help="How many runs.")] = 1,
    first_replicate: Annotated[int, Option(metavar="N", help="The number of the first.")] = 0,
    workers: options.Workers = None,
    plants: options.Plants = None,
    species_file: options.SpeciesFile = None,
    system: options.SystemName = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Play a scenario on one engine."""
    with attended():
        scenario = _load(source, overrides, seed, system, plants, species_file)
        records = scenario.duration // scenario.community.document.record_every + 1
        rows = replicates * records * len(scenario.community.populations)
        _check_out(out, ecoduet.Result, force, rows)
        result = ecoduet.run(
            scenario,
            engine,
            replicates=replicates,
            first_replicate=first_replicate,
            trajectories=out is not None,
            workers=workers,
        )
        _deliver(result, out, force, as_json)


@app.command()
def analyze(
    source: options.Source,
    analysis: Annotated[
        str,
        Argument(
            metavar="ANALYSIS",
            help="community, or one of the system's own; a wrong name lists them.",
        ),
    ],
    overrides: options.Overrides = None,
    seed: options.Seed = None,
    plants: options.Plants = None,
    species_file: options.SpeciesFile = None,
    system: options.SystemName = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Analyse a scenario's community."""
    with attended():
        scenario = _load(source, overrides, seed, system, plants, species_file)
        _check_out(out, ecoduet.Analysis, force)
        findings = ecoduet.analyze(scenario, analysis)
        _deliver(findings, out, force, as_json)
    if findings.summary.get("failed"):
        raise typer.Exit(1)


@app.command()
def scenarios(
    source: Annotated[
        str | None, Argument(metavar="[NAME|FILE]", help="The scenario or network to print.")
    ] = None,
    overrides: options.Overrides = None,
    plants: options.Plants = None,
    species_file: options.SpeciesFile = None,
    system: options.SystemName = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or print one to start from."""
    with attended():
        from ecoduet.cli.display import show_catalogue, show_toml
        from scenarios.bundled import catalogue

        if source is None and as_json:
            print_json({"scenarios": catalogue()})
        elif source is None:
            show_catalogue(catalogue())
        else:
            reading = {"system": system, "plants": plants, "species_file": species_file}
            show_toml(ecoduet.scenarios(source, _changes(overrides), **reading), as_json)


@app.command()
def replay(
    result: Annotated[str, Argument(metavar="RESULT", help="A folder saved with --out.")],
    as_json: options.Json = False,
) -> None:
    """Run a saved result again, and say whether it came out the same."""
    with attended():
        outcome = ecoduet.replay(result)
    if as_json:
        print_json(outcome.summary)
    else:
        print(outcome.conclusion)
    raise typer.Exit(0 if outcome.same else 1)


def _changes(overrides: list[str] | None) -> dict[str, Any]:
    from scenarios.language.editing import read_override

    changes: dict[str, Any] = {}
    for key, value in map(read_override, overrides or []):
        changes.pop(key, None)  # the last one given is applied last
        changes[key] = value
    return changes


def _load(
    source: str,
    overrides: list[str] | None,
    seed: int | None,
    system: str | None,
    plants: str | None,
    species_file: str | None,
) -> "ecoduet.Scenario":
    changes = _changes(overrides) | ({} if seed is None else {"seed": seed})
    return ecoduet.load(source, changes, system=system, plants=plants, species_file=species_file)


def _check_out(out: str | None, kind: "type[Report]", force: bool, rows: float = 0) -> None:
    if out is not None:
        from ecoduet._saving import check_destination

        check_destination(out, kind, force, rows)


def _deliver(report: "Report", out: str | None, force: bool, as_json: bool) -> None:
    """Save first, so that a closed pipe loses nothing; but show the result even if that fails."""
    try:
        saved = None if out is None else ecoduet.save(report, out, force=force)
    except ecoduet.InputError:
        _show(report, as_json)
        raise
    _show(report, as_json)
    if saved is not None:
        typer.echo(f"Saved in {saved}", err=True)


def _show(report: "Report", as_json: bool) -> None:
    if as_json:
        print_json(report.summary)
    else:
        from ecoduet.cli.display import show_report

        show_report(report)
