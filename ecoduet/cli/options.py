"""The arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Source = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A TOML file, a bundled name, or a network file alone."),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change one key of the scenario. Repeatable."),
]
Seed = Annotated[int | None, Option(metavar="N", help="In place of the scenario's seed.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="The most threads to use; by default one for each core.")
]
Out = Annotated[
    str | None,
    Option(
        metavar="PATH",
        help="Save everything to a folder, the main table as .csv or .xlsx, or the figure as "
        ".png, .svg or .pdf.",
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite files that ecoduet did not write.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Plants = Annotated[
    str | None,
    Option(metavar="rows|columns", help="With a network file: which side holds the plants."),
]
SpeciesFile = Annotated[
    str | None,
    Option(metavar="FILE", help="With a network file: a table of parameters by species."),
]
SystemName = Annotated[
    str | None, Option("--system", metavar="NAME", help="With a network file: what plays it.")
]
