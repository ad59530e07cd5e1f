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
        *("interaction", "connectionstrength", "individualcount"),
    ),
}
OPPOSITE = {"plant": "animal", "animal": "plant", "resource": "consumer", "consumer": "resource"}
GENUS = frozenset({"genus", "genera", "genero", "género", "gattung"})
SPREADSHEET_ERRORS = ("#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
NO_NAME = ("", "NA", "na", "N/A", "n/a", "#N/A")

_QUALIFIERS = {
    "plant": "host|food|flowering|visited|(insect|animal|bee|bird)(pollinated|dispersed)",
    "animal": "(flower|floral|plant)(?=visitor)|(flower|plant)?visiting"
    "|insect(?=pollinator|visitor)|seed(?=disperser)",
    "weight": "(sum|number|no)of",
}
"""What may stand before a role's word, and leave its meaning as it is."""
_END_OF_THE_ROWS_PART = re.compile(r"[\\/|(×]|[ _](?:x|vs|by|of|on|per)[ _.]", re.IGNORECASE)
_OF_THE_WHOLE = {"matrix", "network", "web", "visits", "interaction", "interactions"}

_NOT_SPECIES = re.compile(
    r"(totals?|grand total|suma?|mean|average|degree|richness|abundance|frequency of occurrences"
    r'|numbers? of flowers|num\. of hosts sampled|number of droppings analysed)[":]?',
    re.IGNORECASE,
)
_COUNTED = "|".join(
    [
        *(word for words in ROLES.values() for word in words),
        "species|spp?|taxa|link|individual|record|observation|abundance|richness|degree|number|no",
        "row|col|column|general|grand|sub|of|de|per|visita|especie",
    ]
)
_TOTAL = re.compile(
    rf"(({_COUNTED})s?){{0,3}}(total(e?s)?|sums?|(number|no)of)(({_COUNTED})s?){{0,4}}"
)
_LIKE_A_TOTAL = re.compile(
    r".*(total|gesamt|\bsum\b).*|\(?all\)?|import|(suma|summe|somme|soma)\b.*", re.IGNORECASE
)
_PLACEHOLDER = re.compile(
    r"[(<#]?(n/?a|nan|none|null|blank|empty|en blanco|no name)[)>]?|[-–—?.*_]*", re.IGNORECASE
)
_DITTO = re.compile(
    r"""[-/ ]*["'“”„’〃,;]["'“”„’〃,;/ -]*|idem\.?|ditto|do\.|id\.""", re.IGNORECASE
)


def tidy_name(text: str) -> str:
    """A name with its spaces trimmed and collapsed, and its accents in one form."""
    if not text.isascii():
        text = text.encode(errors="backslashreplace").decode()  # no table holds a lone surrogate
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def is_no_species(name: str) -> bool:
    """Whether it heads totals, or one of the Web of Life's extra rows and columns."""
    return bool(_NOT_SPECIES.fullmatch(name) or _TOTAL.fullmatch(bare(name)))


def may_head_totals(name: str) -> bool:
    """Whether it is blank, or such as `All` or `Total algae`. Only its numbers can tell."""
    return not name or bool(_LIKE_A_TOTAL.fullmatch(name))


def heads_numbers(heading: str) -> bool:
    """Whether it is such as `no.` or `ID`. Only the cells can tell that they number the rows."""
    return bool(
        re.fullmatch(r"(sp|species)?(no|nº|nr|num|number|id|code)|index|row", bare(heading))
    )


def likeness(name: str) -> str:
    """Without case, accents, spaces or the punctuation that people leave out."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    return re.sub(r"(?<!\d)[ .,_'’()-]+|[ .,_'’()]+(?!\d)", "", letters.casefold())


def respelt_by_r(name: str) -> str:
    """As R heads a column for it."""
    return re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", name))


def is_placeholder(name: str) -> bool:
    """Whether it is blank, or what people and programs write for a missing name."""
    return bool(_PLACEHOLDER.fullmatch(name))


def is_ditto(name: str) -> bool:
    """Whether it says "as above". Two such marks in a row of a CSV leave only its separator."""
    return bool(_DITTO.fullmatch(name))


def words_of(heading: str) -> list[str]:
    """In lower case, without digits or punctuation."""
    return re.findall(r"[^\W\d_]+", heading.casefold())


def bare(heading: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", heading.casefold())


def role_of(heading: str) -> str | None:
    """What a column of a list holds, if its heading says."""
    letters = bare(heading)
    return next((role for role in ROLES if _heading(role).fullmatch(letters)), None)


def role_of_rows(corner: str) -> str | None:
    """What the rows of a matrix are, if its corner opens with a name for them.

    `Flower visitor` is one such name. `Plant pollinator` may be that, or label both sides.
    """
    if re.match(r"((?!\brows?\b).)*\bcolumns?\b|plant-visitor$", corner, re.IGNORECASE):
        return None
    words = words_of(_END_OF_THE_ROWS_PART.split(corner)[0])
    for length in range(min(len(words), 3), 0, -1):
        if (role := role_of("".join(words[:length]))) and role != "weight":
            rest = words[length:]
            is_alone = set(map(role_of, rest)) <= {role, "weight", None}
            return role if is_alone and _OF_THE_WHOLE.isdisjoint(rest) else None
    return None


@cache
def _heading(role: str) -> re.Pattern[str]:
    word = rf"({_QUALIFIERS.get(role, '')})?({'|'.join(ROLES[role])})(e?s)?"
    if role == "weight":
        return re.compile(word)
    return re.compile(rf"(scientificname)?{word}(species|scientific|taxon|names?|spp?){{0,2}}")
