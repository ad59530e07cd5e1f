"""The keys that every system's scenarios share. A system subclasses these and adds its own."""

from typing import Annotated, Any

from scenarios.language.keys import Key, PerSpecies, Quantity, Section, Values

FORMAT = 1


class Parameters(Section):
    """`[parameters]`"""

    extinction_threshold: Annotated[
        float, Quantity("The mean field counts a species extinct below this abundance.")
    ] = 1e-6


class Initial(Section):
    """`[initial]`"""

    active: Annotated[Values, PerSpecies("Abundance at time 0.")] = 0.0
    dormant: Annotated[Values, PerSpecies("Abundance of the dormant stage, if any.")] = 0.0


class Individuals(Section):
    """`[individuals]`"""

    scale: Annotated[float, Quantity("Individuals per unit of abundance.", positive=True)] = 1.0


class Analysis(Section):
    """`[analysis]`"""

    transient: Annotated[
        float | None,
        Quantity("Measures over time start here, if the system has any; by default half way."),
    ] = None


class Document(Section):
    """The top of a scenario."""

    format: Annotated[int, Quantity("The version of this language.", least=1, whole=True)] = FORMAT
    system: Annotated[str, Key("The kind of community.")]
    about: Annotated[str, Key("The scenario's question, in a sentence.")] = ""
    seed: Annotated[int, Quantity("Fixes every draw.", most=2**63 - 1, whole=True)] = 1
    duration: Annotated[float, Quantity("How long a run lasts.", positive=True)] = 100.0
    record_every: Annotated[float, Quantity("The time between records.", positive=True)] = 1.0
    network: Section = Section()
    parameters: Parameters = Parameters()
    initial: Initial = Initial()
    individuals: Individuals = Individuals()
    analysis: Analysis = Analysis()
    perturbation: list[dict[str, Any]] = []  # noqa: RUF012 (pydantic copies it)
