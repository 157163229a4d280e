"""Opening a model file as whichever sort of model it holds."""

from __future__ import annotations

import os
from typing import Any

from hxprec._errors import InputError
from hxprec._model import storage
from hxprec._model.families.parameters import FAMILIES
from hxprec._model.model import Model
from hxprec._model.piecewise import Piecewise
from hxprec._numbers.exact import one_of, refusal
from hxprec._numbers.work import entry
from hxprec.approximate._process import Process


@entry
def load_model(path: str | os.PathLike[str]) -> Model | Process | Piecewise:
    """Read a TOML or JSON model file.

    Its keys are ``Model``'s arguments; or ``process`` and that family's parameters; or ``pieces``, a list of tables
    that each hold ``until`` and ``Model``'s arguments.
    """
    table = storage.read_arguments(path)
    try:
        if storage.PIECES_KEY in table:
            return _piecewise(table)
        return _process(table) if storage.PROCESS_KEY in table else _model(table)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}", error.argument) from None


def _model(table: dict[str, Any]) -> Model:
    storage.check_keys(table, storage.KEYS)
    return Model(**table)


def _process(table: dict[str, Any]) -> Process:
    family = one_of(table.pop(storage.PROCESS_KEY), storage.PROCESS_KEY, tuple(FAMILIES))
    if "drift" in table:
        raise InputError("drift must be left out: a process always has the risk-neutral one", "drift")
    storage.check_keys(table, (*FAMILIES[family].names, "rate", "dividend"))
    return Process(family, **table)


def _piecewise(table: dict[str, Any]) -> Piecewise:
    given = table.pop(storage.PIECES_KEY)
    if table:
        raise refusal("a key beside pieces", next(iter(table)), "must be left out, or go into each piece")
    if not isinstance(given, list) or not given or not all(isinstance(piece, dict) for piece in given):
        raise refusal(storage.PIECES_KEY, given, "must be a list of tables, each with until and a model's keys")
    pieces = []
    for number, piece in enumerate(given, 1):
        try:
            if storage.PROCESS_KEY in piece or storage.PIECES_KEY in piece:
                raise InputError("a piece must be a Model, and neither a process nor further pieces", "pieces")
            storage.check_keys(piece, (storage.UNTIL_KEY, *storage.KEYS))
            until = piece.pop(storage.UNTIL_KEY, None)
            if until is None and number < len(given):
                raise InputError("until is missing, and only the last piece may run on", storage.UNTIL_KEY)
            pieces.append((until, Model(**piece)))
        except InputError as error:
            raise InputError(f"piece {number}: {error}", error.argument) from None
    return Piecewise(pieces)
