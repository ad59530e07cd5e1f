"""`scenarios`: the bundled ones, or the text of one to start from."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, overload

from scenarios.bundled import bundled_files, catalogue

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.loading import Source


@overload
def scenarios() -> "pd.DataFrame": ...
@overload
def scenarios(
    source: "Source", overrides: Mapping[str, Any] | None = None, **options: Any
) -> str: ...
def scenarios(
    source: "Source | None" = None, overrides: Mapping[str, Any] | None = None, **options: Any
) -> "pd.DataFrame | str":
    """List the bundled scenarios; or, given what `load` takes, return a scenario as TOML."""
    if source is None:
        import pandas as pd

        return pd.DataFrame(catalogue())
    bundled = bundled_files()
    if isinstance(source, str) and source in bundled and not (overrides or any(options.values())):
        return bundled[source].read_text("utf-8")  # with its comments and credits
    from scenarios.loading import load

    return load(source, overrides, **options).to_toml()
