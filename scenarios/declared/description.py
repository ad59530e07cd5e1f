"""A user's model in words: its own docstrings and declarations, and nothing assumed."""

import inspect
from typing import Any

import numpy as np

from meanfield.solvers.integration import Limits
from scenarios.declared.community import DeclaredCommunity
from scenarios.description import Description, Usage, on_logarithms, window_of
from scenarios.language.prose import literal, sentences, span


def description_of(community: DeclaredCommunity) -> Description:
    """That of this community."""
    model: Any = type(community.model)
    values = community.values
    paragraphs = map(literal, inspect.cleandoc(model.__doc__ or "").split("\n\n"))
    question, source = literal(community.document.about), literal(model.source)
    step = span(community.steps["time_step"], community.time_unit)
    growth = literal(model.per_capita_growth.__doc__ or "")
    # Defaults by species reach the scenario as if they came with a network.
    origins = {
        name: np.where(values.resolve(name) == default, "default", "")
        for name, default in community.defaults_by_species.items()
    }
    return Description(
        subject=literal(model.__name__),
        purpose=[
            *(paragraph for paragraph in paragraphs if paragraph != question),
            f"The model's source is: {source}" if source else "",
        ],
        entities=["The entities are individuals. The mean field follows each species' abundance."],
        stages={stage: stage for _, stage in community.populations},
        stepping=f"Individuals advance in steps of {step}, the last ending with the run.",
        processes=["Every living individual runs the method `step` of its class (see Submodels)."],
        solver=on_logarithms(Limits().tolerance),
        concepts={
            "Basic principles": "What individuals sense, how they interact and adapt, and which of "
            "their fates are random, are all set by their code (see Submodels)."
        },
        measures={"mean": f"each species' mean abundance over {window_of(community)}"},
        submodels={
            "Mean field": [
                sentences(
                    "Each species' abundance N changes as dN/dt = gN, where g is its entry of "
                    "`growth` as the function `per_capita_growth` fills it in. Species are "
                    "numbered from 0, in the order of their table.",
                    f"The function says of itself: “{growth}”" if growth else "",
                )
            ]
        },
        code=[model],
        usage=Usage(
            meanings={name: literal(own.about) for name, own in model.parameters.items()},
            origins=origins,
        ),
        references=[source] if source else [],
    )
