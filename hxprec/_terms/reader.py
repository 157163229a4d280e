"""Reading a table's rows as contracts. A cell that states a term is used, or else its row is an error."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache

from hxprec._catalogue.entry import Field, Sort
from hxprec._catalogue.lookup import product_of
from hxprec._errors import HxprecError, InputError
from hxprec._terms import statements
from hxprec._terms.cells import Style, choice, read_cell
from hxprec._terms.fields import FieldColumns
from hxprec._terms.headers import Column, Headers, Role
from hxprec._terms.phrases import Force, Phrase, Term
from hxprec._terms.row import Row, not_understood, unheeded, written
from hxprec._terms.statements import Statement
from hxprec._terms.text import is_blank, tokens, word, yes_or_no

_BARRIERS = ("lower", "upper", "barrier")
_OPEN = {Role.OTHER, Role.DOUBTFUL}  # the columns whose cells alone decide whether they state terms
_MAY_BE_A_TERM = "is copied but not used, though its name may stand for a term"
_STYLES = [[Term("trait", style)] for style in ("american", "bermudan", "asian")]


class RowReader:
    """Reads the rows under one header, in the light of what whole columns show.

    ``delimiter`` is what stood between the cells, which hints at the decimal mark.
    """

    def __init__(
        self, headers: Headers, header: Sequence[str], rows: Sequence[Row], style: Style, delimiter: str = ""
    ) -> None:
        self.columns = headers.columns(header)
        self._barrier = headers.fields["barrier"]
        self._parse: Callable[[str, bool], Phrase] = lru_cache(maxsize=4096)(
            lambda cell, of_monitoring: headers.vocabulary.parse(tokens(cell), of_monitoring)
        )
        self._fields = FieldColumns(self.columns, rows, style, delimiter, self._parse)
        self.first, self.style = self._fields.first, self._fields.style
        self._rest = [column for column in self.columns if column.role not in (Role.FIELD, Role.DATE, Role.IGNORED)]
        self._words: dict[int, set[str]] = {}  # of each column that holds nothing but the words of terms
        for column in self.columns:
            cells = (cell for cell in written(rows, [column]) if not is_blank(cell))
            if column.role in _OPEN | {Role.FIELD} and all(self._parse(cell, False).is_whole for cell in cells):
                self._words[column.position] = set(map(word, written(rows, [column]))) - {""}

    def read(self, row: Row) -> None:
        """Give a row its contract and its doubts, or its error."""
        try:
            self._read(row)
        except InputError as error:
            row.error = error.with_traceback(None)

    def column_of(self, error: HxprecError) -> tuple[int, str] | None:
        """The position and the name of the column that an error is about."""
        name = getattr(error, "argument", None)
        column = next((c for c in self.columns if c.header == name and c.role is not Role.IGNORED), None)
        column = self.first.get(str(name), column)
        return None if column is None else (column.position, str(name))

    def _read(self, row: Row) -> None:
        stated: list[Statement] = []  # these are used
        mentioned: list[tuple[Statement, bool]] = []  # these are only checked, and are an error or a doubt if untrue
        unread = self._fields.read(row, stated)
        for column in sorted([*unread, *self._rest], key=lambda column: column.role in _OPEN):
            cell = row.cells[column.position]
            if isinstance(cell, str) and not is_blank(cell):
                self._read_other(row, column, cell, stated, mentioned)
            elif not isinstance(cell, str) and column.role in (Role.TERMS, Role.STATEMENT):
                raise not_understood(column, cell, self.style.source)
        news = [s for s in stated if _is_unannounced(s) and not statements.holds(s.term, row.contract)]
        doubt = statements.apply(row.contract, stated)
        if doubt:
            column = self.first.get("barrier", stated[0].column if stated else self.columns[0])
            row.doubts.append((column, doubt, row.cells[column.position]))
        self._read_vague(row)
        if counted := statements.count_dates(row.contract, stated):
            statement, assumed = counted
            row.doubts.append((statement.column, assumed, statement.cell))
        self._check_hints(row, {statement.column.position for statement in stated})
        for statement, is_firm in [*((statement, True) for statement in stated), *mentioned]:
            if not statements.holds(statement.term, row.contract):
                reason = statements.contradiction(statement.term, row.contract)
                if is_firm:
                    raise unheeded(statement.column, statement.cell, reason, self.style.source)
                doubt = f"is copied but not used, though it may state a term ({statement.term.value})"
                row.doubts.append((statement.column, doubt, statement.cell))
        for statement in news[:1]:
            row.doubts.append((statement.column, "is read as a term of the contract", statement.cell))
        traits = {statement.term.value for statement in stated}
        for field in product_of(row.contract).fields:
            # An empty cell under the field's own header is left so on purpose.
            if field.if_missing and field.name not in self.first and traits.isdisjoint(field.denies):
                row.assumptions.append(f"no column gives a {field.name}, so {field.if_missing}")

    def _read_vague(self, row: Row) -> None:
        """Once the product is known, read the columns such as "discount" that it has a field for."""
        for column in self._rest:
            cell, field = row.cells[column.position], column.field
            if field is not None and not is_blank(cell) and product_of(row.contract).field(field.name):
                row.doubts = [doubt for doubt in row.doubts if doubt[:2] != (column, _MAY_BE_A_TERM)]
                self._fields.put(row, column, field, self._fields.reading(row, column, field, cell))

    def _check_hints(self, row: Row, used: Collection[int]) -> None:
        """A column such as "Sampling" means nothing for a European option, but states a term of an Asian one."""
        for column in self._rest:
            cell = row.cells[column.position]
            if not column.about or column.position in used or is_blank(cell):
                continue
            product = product_of(row.contract)
            hints = [is_sure for name, is_sure in column.about if product.field(name)]
            if any(hints):
                row.doubts = [doubt for doubt in row.doubts if doubt[0] is not column]
                raise not_understood(column, cell, self.style.source)
            if hints and column.role is not Role.DOUBTFUL:
                row.doubts.append((column, _MAY_BE_A_TERM, cell))

    def _read_other(
        self, row: Row, column: Column, cell: str, stated: list[Statement], mentioned: list[tuple[Statement, bool]]
    ) -> None:
        if column.role is Role.STATEMENT:
            stated += (Statement(term, column, cell) for term in self._answer(row, column, cell))
            return
        if column.role is Role.MODEL:
            reason = "is copied but not used: every row is priced with the one model that is given"
            row.doubts.append((column, reason, cell))
        if word(cell) in column.choices:
            row.doubts.append((column, "is copied but not used: no column chooses the result or the method", cell))
        if column.meant is not None:
            if _could_be(column.meant, cell):
                raise not_understood(column, cell, self.style.source)
            row.doubts.append((column, f"is copied but not used; did you mean {column.meant.name!r}?", cell))
        phrase = self._parse(cell, column.of_monitoring)
        if column.role is Role.TERMS and not (phrase.is_whole and phrase.words):
            raise not_understood(column, cell, self.style.source)
        if column.role is Role.TERMS or (column.role in _OPEN and self._states_terms(row, column, phrase)):
            stated += (Statement(term, column, cell) for term in phrase.terms())
            return
        is_style = column.role is not Role.NAME and phrase.is_whole and phrase.terms() in _STYLES
        is_firm = is_style or phrase.force is Force.TECHNICAL or phrase.is_about_options
        mentioned += ((Statement(term, column, cell), is_firm) for term in phrase.terms(Force.CLEAR))
        if column.role is Role.DOUBTFUL:
            row.doubts.append((column, _MAY_BE_A_TERM, cell))
        if column.is_type and not phrase.is_whole:
            row.doubts.append((column, "is copied but not used, and is no type of contract that hxprec knows", cell))

    def _states_terms(self, row: Row, column: Column, phrase: Phrase) -> bool:
        """Whether a cell is about the contract, though its header does not say so."""
        if not phrase.is_whole:
            return False
        words = self._words.get(column.position)
        has_barrier = any(name in row.contract for name in _BARRIERS)
        if phrase.force is Force.LETTER:
            if words is None:
                return False
            return column.is_type or words in ({"a", "e"}, {"c", "p"}) or (has_barrier and words <= {"i", "o"})
        if phrase.force is Force.EVERYDAY:
            return has_barrier or phrase.is_about_options or words is not None
        return True

    def _answer(self, row: Row, column: Column, cell: str) -> Iterator[Term]:
        """The terms of a cell under a header such as "American", "is call" or "Knock-In Level"."""
        answer, phrase = yes_or_no(cell), self._parse(cell, column.of_monitoring)
        names = {term.name for term in column.terms}
        if answer is True:
            yield from column.terms
        elif answer is False and names == {"kind"}:
            yield Term("kind", "put" if column.terms[0].value == "call" else "call")
        elif answer is False:
            if len(column.terms) == 1:
                yield Term("not", column.terms[0].value)
            elif all(statements.holds(term, row.contract) for term in column.terms):
                raise not_understood(column, cell, self.style.source)
        elif phrase.is_whole and phrase.words:
            yield from phrase.terms()
        elif names & {"knock", "direction"} and "kind" not in names:
            self._fields.put(row, column, self._barrier, read_cell(self._barrier, cell, self.style))
            yield from column.terms
        elif names != {"kind"}:  # under "Call" or "Put", a number is a quote
            raise not_understood(column, cell, self.style.source)


def _is_unannounced(statement: Statement) -> bool:
    """Whether a term stands under a header that does not lead one to expect it."""
    column = statement.column
    return column.role in _OPEN and (column.field is None or column.field.name != statement.term.name)


def _could_be(field: Field, cell: str) -> bool:
    if field.sort is Sort.WORD:
        return choice(field, cell) is not None
    if field.sort is Sort.SWITCH:
        return yes_or_no(cell) is not None
    return any(character.isdigit() for character in cell)
