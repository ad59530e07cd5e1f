"""Running a study, and making a report of it."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd

from networks.errors import InputError, suggest
from networks.reading.text import read_bytes
from scenarios.experiments.provenance import Provenance
from scenarios.experiments.reports import Reproduction, closing, strict_json, warn_of
from scenarios.structure.reporting import seed_of, threads_of

STUDIES = {"networks": "scenarios.studies.networks.study"}
"""Each is a module with `wants(file_name)` and `reproduce(files, full, seed, workers)`."""


def reproduce(
    study: str,
    *,
    data: str | os.PathLike[str] | None = None,
    full: bool = False,
    seed: int = 1,
    workers: int | None = None,
) -> Reproduction:
    """Work out a study's published results again, and give a verdict on each claim.

    Args:
        study: `networks`.
        data: A folder of the study's field data.
        full: Whether to add the slow experiments.
        seed: Fixes the draws.
        workers: The most threads to use.
    """
    if not isinstance(study, str) or study not in STUDIES:
        raise InputError(f"There is no study {study!r}; {suggest(str(study), STUDIES)}")
    files = {} if data is None else _field_data(study, Path(data).expanduser())
    return reproduce_from(files, study=study, full=bool(full), seed=seed_of(seed), workers=workers)


def _field_data(study: str, folder: Path) -> dict[str, bytes]:
    try:
        found = sorted(
            file for file in folder.iterdir() if resolve_name(STUDIES[study]).wants(file.name)
        )
    except OSError as error:
        raise InputError(f"{folder}: this folder cannot be read ({error.strerror}).") from None
    if not found:
        raise InputError(
            f"{folder}: it has none of the study's files. {resolve_name(STUDIES[study]).DATA}"
        )
    return {file.name: read_bytes(file) for file in found}


def reproduce_from(
    files: Mapping[str, bytes], study: str, full: bool, seed: int, workers: int | None = None
) -> Reproduction:
    """The same, from the content of those files."""
    claims, findings = resolve_name(STUDIES[study]).reproduce(
        files, full, seed, threads_of(workers)
    )
    warn_of(findings.notes)
    verdicts = Counter(claim.verdict for claim in claims)
    tally = (
        f"Of {verdicts['reproduced'] + verdicts['differs']} published claims, "
        f"{verdicts['reproduced']} are reproduced."
    )
    summary = {"study": study, "full": full, "seed": seed, **findings.summary}
    summary["claims"] = [claim._asdict() for claim in claims]
    summary |= closing(f"{tally} {findings.conclusion}", findings.caveats or [], findings.notes)
    tables = {"claims": claims, **findings.tables}
    return Reproduction(
        strict_json(summary),
        {name: pd.DataFrame(columns) for name, columns in tables.items()},
        Provenance.without_scenario(study, {"study": study, "full": full, "seed": seed}, files),
    )
