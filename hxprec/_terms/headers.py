"""What each column of a table is for, as far as its name tells."""

from __future__ import annotations

import enum
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hxprec._catalogue.entry import Field, Sort
from hxprec._catalogue.lookup import all_fields
from hxprec._errors import InputError
from hxprec._numbers.exact import refusal
from hxprec._terms.phrases import Force, Term, Vocabulary
from hxprec._terms.synonyms import LONGEST_HEADER, SYNONYMS, header_words, run_together, split_unit
from hxprec._terms.text import tokens, word


class Role(enum.Enum):
    FIELD = enum.auto()  # holds one field, such as "Expiry (days)"
    DATE = enum.auto()  # holds the row's valuation date
    TERMS = enum.auto()  # is named for a term, as "Barrier Type" is: each cell is understood, or is an error
    STATEMENT = enum.auto()  # is itself a term, as "Knock-In" is: its cells say yes or no, or give the barrier
    MODEL = enum.auto()  # is named for a part of the model, which rows do not set
    DOUBTFUL = enum.auto()  # has a name that may stand for a term, as "discount" and "steps" may
    LABEL = enum.auto()  # is about something else, as an id is: its cells are checked, but never used
    NAME = enum.auto()  # names a party or a place, such as a desk that is called "Asian"
    OTHER = enum.auto()  # may still state a term in its cells
    IGNORED = enum.auto()


@dataclass(frozen=True)
class Column:
    position: int
    header: str
    role: Role
    field: Field | None = None
    meant: Field | None = None  # what the header may be a misspelling of
    unit: str | None = None
    rank: int = 0  # of the columns of one field, the lowest gives its value and the others must agree
    terms: tuple[Term, ...] = ()  # of a STATEMENT, or of a FIELD such as "Exercise Dates"
    about: tuple[tuple[str, bool], ...] = ()  # the fields that its words hint at, and whether surely
    choices: tuple[str, ...] = ()  # words that would ask for what only a flag can, as "delta" does under "quantity"
    of_monitoring: bool = False
    is_type: bool = False  # "contract type" may hold a term, or just "equity"

    @property
    def of_dates(self) -> bool:
        """Whether "monthly" in it is about the contract's dates, as it is not under "Dividend Frequency"."""
        if self.field is not None:
            return self.field.name == "dates"
        return ("dates", True) in self.about or bool(_OF_DATES.search(" ".join(header_words(self.header))))


CHOSEN, PROPER, ALIAS, LOOSE = range(4)  # the ranks; a field's loose headers count up from the last

_DATE_NAMES = {run_together(each.name) for each in SYNONYMS["date"] if not each.is_loose}  # a trade date is not one
_OF_MODEL = re.compile(
    r"\b(sigma|vols?|volatility|iv|ivol|impliedvol\w*|variance|drift|lambda|intensity|eta|jumps?|model(?! price)"
    r"|preset|stdev|forward|fwd|day ?count|compounding|\N{GREEK SMALL LETTER SIGMA})\b|^process$"
)
_OF_TERMS = re.compile(
    r"\b(barriers?|knock\w*|ki|ko|trigger|lower|upper|rebates?|extremum|running|(max|min)\w* so far|strikes?|expir\w+"
    r"|maturity|tenor|rates?|interest|yield|divs?|dividends?|repo|borrow|carry|style|exer\w*|payoff|payout|pays"
    r"|monitor\w*|observations?|fixings?|averaging|cap|floor|american|bermudan|asian|lookback|touch"
    r"|(option|opt|ex|average|avg) (type|kind)|cash amount)\b|^(r|q|rf|rd|b|l|u|dates|s ?max|s ?min)$"
)
_OF_DOUBT = re.compile(
    r"\b(discount|funding|steps|freq|frequency|window|activation)\b|^(d|df|int|lb|ub|bar|level|max|min|avg|start|k \d)$"
)
_OF_MONITORING = re.compile(r"\b(barrier|monitor\w*|observations?)\b")
_OF_DATES = re.compile(r"\b(barrier|monitor\w*|observations?|fixings?|averaging|exercise)\b")
_OF_TYPE = re.compile(r"((contract|product|instrument|security) )?(type|kind)")
_OF_NAMES = re.compile(  # under these, "American" and "Asian" are no styles
    r"\b(ticker|symbol|underlying|desk|book|portfolio|account|trader|client|customer|counterparty|broker|region|country"
    r"|exchange)\b"
)
_OF_LABELS = re.compile(
    r"\b(id|ref|isin|cusip|strategy|sector|currency|ccy|fx|fee|commission|tax|moneyness|money"
    r"|open interest|market cap)\b"
)
_BESIDE_HINTS = {"num", "number", "no", "of", "count", "so", "far", "to", "date", "dates", "days", "price", "spot", "s"}
_OF_NOTHING_ELSE = re.compile(r"\b(barriers?|knock\w*|rebates?|style|exercise|monitor\w*|dividends?)\b")


def _one_slip_apart(typed: str, proper: str) -> bool:
    """Whether one letter after the first was left out, added, changed, or swapped with its neighbour."""
    if min(len(typed), len(proper)) < 4 or typed[0] != proper[0] or typed == proper:
        return False
    start = next((n for n, (a, b) in enumerate(zip(typed, proper, strict=False)) if a != b), None)
    if start is None:
        return abs(len(typed) - len(proper)) == 1
    a, b = typed[start:], proper[start:]
    return a[1:] == b or a == b[1:] or a[1:] == b[1:] or a[1::-1] + a[2:] == b


def _ranks(field: Field) -> dict[str, int]:
    """The names of a field's column: those that it shares with chains, and its own."""
    shared = SYNONYMS.get(field.name, [])
    loose = [*(each.name for each in shared if each.is_loose), *field.loose_headers]
    sure = [*(each.name for each in shared if not each.is_loose), *field.headers, *field.header_traits]
    return {**{name: rank for rank, name in enumerate(loose, LOOSE)}, **dict.fromkeys(sure, ALIAS), field.name: PROPER}


class Headers:
    """Tells columns by their names. ``chosen`` maps names to fields, and ``ignored`` names columns without terms."""

    def __init__(self, chosen: Mapping[str, str], ignored: Collection[str]) -> None:
        self.vocabulary = Vocabulary()
        self.fields = all_fields()
        self._names: dict[str, tuple[Field, int]] = {}
        for field in self.fields.values():
            if field.is_term:
                self._names.update({" ".join(tokens(name)): (field, rank) for name, rank in _ranks(field).items()})
        self._spaced = {run_together(name): name for name in self._names}
        self._chosen = {word(name): self._target(name, target) for name, target in chosen.items()}
        self._ignored = set(map(word, ignored))
        self._named = [*chosen, *ignored]
        for name in ignored:
            if word(name) in self._chosen:
                raise refusal("ignore", name, "must not name a column that is also given a field")

    def _target(self, header: str, target: str) -> Column:
        if word(target) == "date":
            return Column(0, header, Role.DATE)
        if word(target) in ("style", "terms"):
            return Column(0, header, Role.TERMS)
        name, unit = (word(target), None) if word(target) in self.fields else split_unit(target)
        field = self.fields.get(word(name))
        if field is None or not (field.is_term or field.name == "sigma"):
            known = [name for name, field in self.fields.items() if field.is_term]
            raise refusal("column", target, f"must be given one of the fields {', '.join(known)}, sigma, date or style")
        if unit is None and field.sort not in (Sort.WORD, Sort.SWITCH, Sort.COUNT):
            unit = split_unit(header)[1]
        return Column(0, header, Role.FIELD, field, unit=unit, rank=CHOSEN)

    def fields_named(self, header: Sequence[str]) -> list[str]:
        """The fields that a line would have columns for, if it were the header."""
        found = (self._field_column(0, cell) for cell in header if len(cell) < LONGEST_HEADER)
        return list(dict.fromkeys(column.field.name for column in found if column and column.field))

    def columns(self, header: Sequence[str]) -> list[Column]:
        present = [word(cell.lstrip("# ")) for cell in header]
        for name in self._named:
            if word(name) not in present:
                raise InputError(
                    f"there is no column {name!r}; the columns are {', '.join(map(repr, header))}", "column"
                )
        columns = [self._field_column(n, cell) or self._other_column(n, cell) for n, cell in enumerate(header)]
        for column in columns:
            if column.role is Role.FIELD and present.count(present[column.position]) > 1:
                raise InputError(f"the column {present[column.position]!r} appears more than once; keep one")
        return columns

    def _field_column(self, position: int, cell: str) -> Column | None:
        header, key = cell.strip(), word(cell.lstrip("# "))
        if key in self._ignored:
            return Column(position, header, Role.IGNORED)
        if key in self._chosen:
            return replace(self._chosen[key], position=position, header=header)
        name, unit = " ".join(header_words(header)), None
        if name in ("days", "weeks", "months", "years"):
            return Column(position, header, Role.FIELD, self.fields["expiry"], unit=name, rank=LOOSE)
        if run_together(name) not in self._spaced:
            name, unit = split_unit(header)
        if run_together(name) not in self._spaced:
            return None
        name = self._spaced[run_together(name)]
        field, rank = self._names[name]
        if unit == "dates" and field.sort is not Sort.TIME:  # a "spot date" is no spot
            return None
        role = Role.DOUBTFUL if field.is_vague and rank != ALIAS else Role.FIELD
        terms = (Term("trait", field.header_traits[name]),) if name in field.header_traits else ()
        return Column(position, header, role, field, unit=unit, rank=rank, terms=terms)

    def _hinted(self, words: Sequence[str]) -> Iterator[tuple[str, bool]]:
        """The fields that a header may be about. "Max so far" surely is about the extremum, and "max error" hardly."""
        hints = {hint for field in self.fields.values() for hint in (*field.hints, *field.loose_hints)}
        is_plain = set(words) <= hints | _BESIDE_HINTS
        for field in self.fields.values():
            if set(words) & {*field.hints, *field.loose_hints}:
                yield field.name, is_plain and bool(set(words) & set(field.hints))

    def _other_column(self, position: int, cell: str) -> Column:
        words = header_words(cell)
        name = " ".join(words)
        column = Column(position, cell.strip(), Role.OTHER, of_monitoring=bool(_OF_MONITORING.search(name)))
        if name in ("error", "hxprec error"):  # an earlier run's messages quote the very words that were at fault
            return replace(column, role=Role.IGNORED)
        if run_together(name) in _DATE_NAMES:
            return replace(column, role=Role.DATE)
        phrase = self.vocabulary.parse(words)
        terms = phrase.terms()
        if phrase.is_whole:
            values = [term for term in terms if term != Term("trait", "barrier")]
            offers_choice = len(set(values)) > len({term.name for term in values})  # as "In/Out" and "A/E" do
            if offers_choice:
                return replace(column, role=Role.TERMS)
            is_telling = phrase.force >= Force.CLEAR or any(t.name in ("kind", "knock", "average") for t in terms)
            is_switch = any(t.value in ("discrete", "continuous") for t in terms)
            if values and phrase.force > Force.LETTER and (is_telling or is_switch):
                return replace(column, role=Role.STATEMENT, terms=tuple(terms))
        if _OF_MODEL.search(name):
            return replace(column, role=Role.MODEL)
        for pattern, role in ((_OF_NAMES, Role.NAME), (_OF_LABELS, Role.LABEL)):
            if pattern.search(name) and not _OF_NOTHING_ELSE.search(name):
                return replace(column, role=role)
        if _OF_TERMS.search(name):
            return replace(column, role=Role.TERMS)
        column = replace(column, about=tuple(self._hinted(words)))
        if _OF_DOUBT.search(name):
            return replace(column, role=Role.DOUBTFUL)
        core = split_unit(cell)[0]
        near = (field for name, (field, rank) in self._names.items() if rank < LOOSE and _one_slip_apart(core, name))
        meant = next(near, None)
        if name == "greek" or name in self.fields:  # "quantity" and "method" choose a result or a way, and are no terms
            column = replace(column, choices=self.fields["quantity" if name == "greek" else name].choices[1:])
        return replace(column, meant=meant, is_type=bool(_OF_TYPE.fullmatch(name)))
