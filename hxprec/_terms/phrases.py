"""The words in which a cell or a header states terms of a contract: "Down-and-In Call", "American", "daily"."""

from __future__ import annotations

import enum
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hxprec._catalogue.lookup import all_fields
from hxprec._catalogue.products import PRODUCTS


class Term(NamedTuple):
    """A field and its word; or "direction" and a barrier's; or "trait", or "not", and a trait."""

    name: str
    value: str


class Force(enum.IntEnum):
    """How surely a word is about a contract."""

    LETTER = 0  # only under a header that says so
    EVERYDAY = 1  # also in a column that holds nothing else
    CLEAR = 2  # wherever it fills a cell, though "American" also begins the name of an airline
    TECHNICAL = 3  # even within a sentence


@dataclass(frozen=True)
class Phrase:
    words: tuple[tuple[Force, tuple[Term, ...]], ...]  # the known ones
    is_whole: bool  # whether the text holds nothing else
    is_about_options: bool

    def terms(self, least: Force = Force.LETTER) -> list[Term]:
        return [term for force, terms in self.words if force >= least for term in terms]

    @property
    def force(self) -> Force:
        return max((force for force, _ in self.words), default=Force.LETTER)


# Each trait's spellings. Many are of no product in the catalogue, and are here so that they are refused by name.
_TRAITS = {
    Force.LETTER: {"european": "e, eur, europe", "american": "a, us", "bermudan": "b"},
    Force.EVERYDAY: {
        "european": "euro, eu",
        "american": "am, ame, amer",
        "bermudan": "berm, bermuda",
        "vanilla": "plain, standard",
        "continuous": "continuous, continuously, cont",
        "discrete": "discrete, discretely",
        "daily": "daily",
        "weekly": "weekly",
        "monthly": "monthly",
        "quarterly": "quarterly",
        "asian": "average, averaging, avg",
        "fixed": "fixed",
        "floating": "floating, float",
        "one touch": "ot",
        "harmonic": "harmonic",
        "weighted": "weighted",
        "compound": "compound",
        "spread": "spread",
        "power": "power",
        "gap": "gap",
        "window": "window, partial",
        "capped": "capped",
        "forward": "forward, future, futures, swap",
        "counted in a unit that its header does not give": "days, weeks, months",
    },
    Force.CLEAR: {
        "european": "european, europäisch, européenne, europea",
        "american": "american, amerikanisch, américaine, americaine, americana, americano",
        "bermudan": "bermudan, bermudian",
        "asian": "asian, asiatisch, asiatique",
        "vanilla": "vanilla",
        "digital": "digital, binary, cash or nothing",
        "lookback": "look back",
        "one touch": "onetouch",
        "fixed": "fixed strike",
        "floating": "floating strike",
        **{
            name: name
            for name in (
                *("russian", "parisian", "quanto", "chooser", "cliquet", "basket", "rainbow", "straddle", "strangle"),
                *("butterfly", "shout", "ladder", "autocall", "autocallable", "accumulator", "swaption", "exotic"),
            )
        },
    },
    Force.TECHNICAL: {
        "american": "early exercise",
        "discrete": "discrete monitoring, discretely monitored, discrete barrier",
        "daily": "daily monitoring, monitored daily, daily fixings, daily close",
        "weekly": "weekly monitoring, monitored weekly, weekly fixings",
        "monthly": "monthly monitoring, monitored monthly, monthly fixings",
        "asset or nothing": "asset or nothing",
        "forward starting": "forward start, forward starting",
        "already knocked": "knocked, knocked in, knocked out",
        "knocked both in and out": "kiko",
        "monitored at expiry alone": "european barrier, eki, eko",
    },
}
_OF_OPTIONS = ("option", "options", "style", "exercise", "payoff", "monitoring", "monitored", "call", "put")
_FILLERS = {*_OF_OPTIONS, "and", "or", "n", "at", "is", "has", "flag", "type", "only", "single", "level", "knock"}
_LONGEST = 3  # words in a spelling
# A barrier is called American if it is watched all the time, and European if only at expiry.
_OF_MONITORING = {
    "american": "continuous",
    "a": "continuous",
    "c": "continuous",
    "d": "discrete",
    "european": "european barrier",
    "e": "european barrier",
    "expiry": "european barrier",
}


def _barrier_words() -> Iterator[tuple[str, Force, tuple[Term, ...]]]:
    for knock in ("in", "out"):
        effect = Term("knock", knock)
        yield knock[0], Force.LETTER, (effect,)
        for code in (f"k{knock[0]}", f"rk{knock[0]}"):
            yield code, Force.EVERYDAY, (effect,)
        yield f"dk{knock[0]}", Force.EVERYDAY, (Term("direction", "double"), effect)
        for spelling in (f"knock {knock}", f"knock{knock}", f"knocks {knock}", f"kick {knock}"):
            yield spelling, Force.TECHNICAL, (effect,)
        for side in ("up", "down"):
            both = (Term("direction", side), effect)
            yield side[0] + knock[0], Force.EVERYDAY, both
            for spelling in (f"{side} {knock}", f"{side}{knock}"):
                yield spelling, Force.CLEAR, both
            for spelling in (f"{side} and {knock}", f"{side}and{knock}"):
                yield spelling, Force.TECHNICAL, both
            for kind in ("call", "put"):
                for code in (side[0] + knock[0] + kind[0], kind[0] + side[0] + knock[0]):
                    yield code, Force.EVERYDAY, (*both, Term("kind", kind))
    for side in ("up", "down"):
        yield side[0], Force.LETTER, (Term("direction", side),)
    for spelling, side in {"up": "up", "upper": "up", "down": "down", "lower": "down", "double": "double"}.items():
        yield spelling, Force.EVERYDAY, (Term("direction", side),)
    no_touch = Term("pays", "no_touch")
    yield from ((spelling, Force.TECHNICAL, (no_touch,)) for spelling in ("no touch", "notouch"))
    yield "nt", Force.EVERYDAY, (no_touch,)
    yield "dnt", Force.EVERYDAY, (Term("direction", "double"), no_touch)


class Vocabulary:
    """The words above, and the catalogue's: a new product brings its own."""

    def __init__(self) -> None:
        words: dict[str, tuple[Force, tuple[Term, ...]]] = {}
        for force, traits in _TRAITS.items():
            for trait, spellings in traits.items():
                words.update(dict.fromkeys(spellings.split(", "), (force, (Term("trait", trait),))))
        for field in all_fields().values():
            if field.is_term and field.name != "product":
                for choice in field.choices:
                    words[choice.replace("_", " ")] = Force.EVERYDAY, (Term(field.name, choice),)
        for product in PRODUCTS:
            for trait in product.named_by:
                words.setdefault(trait, (Force.CLEAR, (Term("trait", trait),)))
        for kind in ("call", "put"):
            term = Term("kind", kind)
            words[kind[0]] = Force.LETTER, (term,)
            words[f"{kind}s"] = Force.EVERYDAY, (term,)
            words[f"digital {kind}"] = Force.CLEAR, (term, Term("trait", "digital"))
            words[f"{kind[0]}e"] = Force.LETTER, (term, Term("trait", "european"))  # as Indian exchanges write it
        for averaged, strike in (("price", "fixed"), ("rate", "fixed"), ("strike", "floating")):
            words[f"average {averaged}"] = Force.CLEAR, (Term("trait", "asian"), Term("trait", strike))
        for short, average in (("geo", "geometric"), ("geom", "geometric"), ("arith", "arithmetic")):
            words[short] = Force.EVERYDAY, (Term("average", average),)
        words.update({spelling: (force, terms) for spelling, force, terms in _barrier_words()})
        self._words = words

    def parse(self, tokens: Sequence[str], of_monitoring: bool = False) -> Phrase:
        """Find the longest known spelling at each place."""
        if of_monitoring:
            tokens = " ".join(_OF_MONITORING.get(token, token) for token in tokens).split()
        found, is_whole, start = [], bool(tokens), 0
        while start < len(tokens):
            for length in range(min(_LONGEST, len(tokens) - start), 0, -1):
                known = self._words.get(" ".join(tokens[start : start + length]))
                if known:
                    found.append(known)
                    break
            else:
                is_whole = is_whole and tokens[start] in _FILLERS
            start += length
        return Phrase(tuple(found), is_whole, any(token in _OF_OPTIONS for token in tokens))
