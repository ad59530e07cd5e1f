"""Names of species, and the words that head their columns."""

import re
import unicodedata
from functools import cache

ROLES = {
    "plant": ("plant", "flower", "lower", "host", "planta"),
    "animal": (
        *("animal", "pollinator", "visitor", "insect", "disperser", "frugivore"),
        *("higher", "parasite", "polinizador"),
    ),
    "resource": ("resource", "prey"),
    "consumer": ("consumer", "predator"),
    "weight": (
        *("visit", "count", "freq", "frequency", "frequencies", "weight", "n"),
        *("interaction", "connectionstrength"),
    ),
}
NO_NAME = ("", "NA", "na", "N/A", "n/a", "#N/A")

_NOT_SPECIES = re.compile(
    r"(totals?|grand total|suma?|abundance|frequency of occurrences|numbers? of flowers"
    r'|num\. of hosts sampled|number of droppings analysed)[":]?',
    re.IGNORECASE,
)
_LIKE_A_TOTAL = re.compile(r".*(total|gesamt).*|all|(sum|suma|summe|somme|soma)\b.*", re.IGNORECASE)


def tidy_name(text: str) -> str:
    """A name with its spaces trimmed and collapsed, and its accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def is_no_species(name: str) -> bool:
    """Whether it heads totals, or one of the Web of Life's extra rows and columns."""
    return bool(_NOT_SPECIES.fullmatch(name))


def may_head_totals(name: str) -> bool:
    """Whether it is blank, or such as `Total visits`. Only the numbers under it can tell."""
    return not name or bool(_LIKE_A_TOTAL.fullmatch(name))


def bare(heading: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def role_of(heading: str) -> str | None:
    """What a column of a list holds, if its heading says."""
    return next((role for role in ROLES if _heading(role).fullmatch(bare(heading))), None)


def role_of_rows(corner: str) -> str | None:
    """What the rows of a matrix are, if its corner opens with a word for them."""
    first_word = re.match(r"[^\W\d_]*", corner)
    role = role_of(first_word[0] if first_word else "")
    return None if role == "weight" else role


@cache
def _heading(role: str) -> re.Pattern[str]:
    ending = "" if role == "weight" else "(species|names?|spp?){0,2}"
    return re.compile(rf"({'|'.join(ROLES[role])})(e?s)?{ending}")
