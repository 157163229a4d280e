"""One American option: the cases that need no engine, and its translation into a put with the strike 1."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpq

from hxprec._errors import InputError, KinkError, PrecisionError
from hxprec._european.contract import AnyContract
from hxprec._european.pricing import quantities
from hxprec._model.exponent import Exponent
from hxprec._model.model import need_finite_mean
from hxprec._model.reach import is_free
from hxprec._model.setup import Setup
from hxprec._numbers import exact as read
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, bits_for, working
from hxprec._numbers.types import Real
from hxprec._numerics.driver import drive, recording
from hxprec._numerics.method import MARGIN, Solution, changed

if TYPE_CHECKING:
    from hxprec._american.choose import PutMethods

_SPARE = 5  # further digits of the European price, as the premium's derivative may cancel some of its own
_SHORTEST, _LONGEST = mpq(1, 10**30), 10**9  # expiries beyond these would take the contours out of float64's range
_FLOOR = 1e-14  # the least relative error: the methods' inputs are rounded to float64
_TINY = -200.0  # the logarithm of a value below which the engine works in units of that value


@dataclass
class American:
    """The calls or the puts of one model. ``unit`` holds the model and the kind; each method takes the rest.

    A call is a put on the strike that is struck at the spot, under the dual model. So to exercise is always to receive
    one amount and hand over another, and it earns the first one's yield and loses the second one's.
    """

    unit: AnyContract
    digits: int
    _last: tuple[mpq, PutMethods] | None = field(default=None, init=False)

    @property
    def dividend(self) -> mpq:
        """rate - psi(1), which an explicit drift sets apart from the model's own."""
        exponent = self.unit.exponent
        if not isinstance(exponent, Exponent):
            return self.unit.rate - exponent.carry
        need_finite_mean(exponent, "for early exercise to be priced")
        return self.unit.rate - exponent(mpq(1))

    @property
    def yields(self) -> tuple[mpq, mpq]:
        """What exercise earns, and what it loses."""
        return (self.dividend, self.unit.rate) if self.unit.is_call else (self.unit.rate, self.dividend)

    @property
    def is_never_early(self) -> bool:
        earned, lost = self.yields
        return bool(earned <= 0 and earned <= lost)

    @property
    def never_gains(self) -> bool:
        """Whether the spot cannot move the holder's way, so that there is nothing to wait for."""
        exponent = self.unit.exponent.facing(1 if self.unit.is_call else -1)
        if isinstance(exponent, Exponent):
            return not exponent.root_count
        with working(200):
            is_one_sided = not exponent.sigma and exponent.index < 1 and gmpy2.is_infinite(exponent.strip()[1])
            return is_one_sided and gmpy2.is_finite(exponent.strip()[0]) and exponent.drift() <= 0

    def _need_one_boundary(self) -> None:
        if self.yields[0] < 0:
            names = ("dividend", "rate") if self.unit.is_call else ("rate", "dividend")
            raise InputError(
                f"{names[0]} is negative, got {read.approximately(self.yields[0])}, and {names[1]} is lower still: the "
                f"{self.unit.kind} is then exercised between two boundaries, which is priced only with dates=n",
                names[0],
            )

    def european(self, spot: mpq, strike: mpq, expiry: mpq, quantity: str, digits: int) -> Real:
        return quantities(replace(self.unit, spot=spot, strike=strike), (quantity,), expiry, "auto", digits)[0][0]

    def _exercised(self, spot: mpq, strike: mpq, quantity: str) -> Estimate:
        sign = 1 if self.unit.is_call else -1
        return Estimate.of({"price": sign * (spot - strike), "delta": sign}.get(quantity, 0))

    def setup(self, quantity: str = "price") -> Setup:
        """The market, with a spot and an expiry of 1."""
        unit = self.unit
        return Setup(unit.exponent, unit.rate, mpq(1), 1, mpq(1), quantity, unit.risk_neutral, unit.dividend)

    def _put(self, expiry: mpq) -> PutMethods:
        from hxprec._american.choose import PutMethods  # these load numpy
        from hxprec._american.generator import Generator

        if self._last is None or self._last[0] != expiry:
            if not _SHORTEST <= expiry <= _LONGEST:
                raise PrecisionError("early exercise is computed for expiries from 1e-30 to 1e9 years")
            try:
                generator = Generator.of(self.setup(), self.unit.is_call)
            except OverflowError:
                raise PrecisionError("early exercise needs a model whose parameters fit in float64") from None
            self._last = expiry, PutMethods(generator, float(expiry), isinstance(self.unit.exponent, Exponent))
        return self._last[1]

    def boundary(self, expiry: mpq, strike: mpq) -> Solution | Real:
        if not strike or not expiry:
            return to_mpmath(strike, self.digits)
        if self.is_never_early:
            return to_mpmath(gmpy2.inf() if self.unit.is_call else mpq(0), self.digits)
        self._need_one_boundary()
        if self.never_gains:
            return to_mpmath(strike, self.digits)

        def level(ratio: Estimate) -> Estimate:
            value = strike / ratio.value if self.unit.is_call else strike * ratio.value
            return Estimate(value, value * max(ratio.error / ratio.value, _FLOOR))

        return changed(self._put(expiry).for_boundary(), level)

    def value(self, expiry: mpq, spot: mpq, strike: mpq, quantity: str) -> Solution | Real:
        received, handed = (spot, strike) if self.unit.is_call else (strike, spot)
        if not received or self.is_never_early or (not handed and self.yields[0] < 0):
            self.check_rho_at_zero_rates(quantity, expiry, received > handed)
            return self.european(spot, strike, expiry, quantity, self.digits)
        if not expiry:  # the price grows from the payoff as the European one does, unless that falls
            value = self.european(spot, strike, expiry, quantity, self.digits)
            return to_mpmath(mpq(0), self.digits) if quantity == "theta" and value > 0 else value
        self._need_one_boundary()
        if self.never_gains and received == handed and quantity != "price":
            raise KinkError("spot equals strike and the price is the payoff, which has a kink there", "spot")
        if not handed or (self.never_gains and received > handed):
            return self._exercised(spot, strike, quantity)
        may_be_unreachable = handed >= received and not self.unit.exponent.sigma
        if may_be_unreachable and not self.european(spot, strike, expiry, "price", 3):  # no path gets to the strike
            return self.european(spot, strike, expiry, quantity, self.digits)
        if quantity == "price" and (short := self._too_short_to_matter(expiry, spot, strike)) is not None:
            return short
        return self._computed(expiry, spot, strike, quantity)

    def check_rho_at_zero_rates(self, quantity: str, expiry: mpq, is_in_the_money: bool) -> None:
        """With both yields 0, a spot that cannot leave the money is exercised at once if the rate moves one way."""
        exponent = self.unit.exponent
        if quantity == "rho" and expiry and is_in_the_money and not any(self.yields) and isinstance(exponent, Exponent):
            away = exponent.facing(-1 if self.unit.is_call else 1)
            if not is_free(away):
                raise KinkError("rate is 0, where early exercise starts to pay, so rho may jump: move the rate", "rate")

    def _too_short_to_matter(self, expiry: mpq, spot: mpq, strike: mpq) -> Real | None:
        """The price, if the interest that exercise could earn lies below its last digit."""
        earned, lost = self.yields
        received, handed = (spot, strike) if self.unit.is_call else (strike, spot)
        premium = received * (earned - min(lost, 0)) * expiry
        if premium * 2 ** bits_for(self.digits) > received:
            return None
        european = self.european(spot, strike, expiry, "price", self.digits)
        if european < to_mpmath(premium * 2 ** bits_for(self.digits), 15):
            return None
        return max(european, to_mpmath(received - handed, self.digits))

    def _is_exercised(self, expiry: mpq, x: float) -> bool:
        """Whether the put's log spot lies clearly below its boundary."""
        if x >= 0:
            return False
        with recording(None):
            ratio = drive(self._put(expiry).for_boundary(), 3).estimate
        return bool(math.exp(x) < ratio.value - MARGIN * ratio.error)

    def _computed(self, expiry: mpq, spot: mpq, strike: mpq, quantity: str) -> Solution | Real:
        from hxprec._american.unit_put import EXERCISED, PutQuantity

        put, unit, is_call = self._put(expiry), self.setup(quantity), self.unit.is_call
        size = (spot if is_call else strike) / spot**unit.spot_order  # over that of the put with the strike 1
        exercised, x = self._exercised(spot, strike, quantity), float(Level(spot / strike).value())
        x = -x if is_call else x
        try:
            european = self.european(spot, strike, expiry, quantity, min(self.digits + _SPARE, 17))
        except KinkError:
            if self._is_exercised(expiry, x):
                return exercised
            raise
        asked = PutQuantity.of(put.generator, unit, is_call, x, *_scaled(european, size, may_be_tiny=x > 0))
        if quantity == "vega" and not unit.sigma:  # sigma enters through its square
            return self.european(spot, strike, expiry, quantity, self.digits)

        def value(of_put: Estimate) -> Estimate:
            if of_put is EXERCISED:
                return exercised
            floored = Estimate(of_put.value, max(of_put.error, _FLOOR * abs(of_put.value)))
            result = floored * size * Estimate.exp(mpq(asked.log_unit))
            is_below_payoff = asked.is_price and x < 0 and result.value < exercised.value
            return Estimate(exercised.value, result.error) if is_below_payoff else result

        return changed(put.for_value(asked), value)


def _scaled(value: Real, size: mpq, may_be_tiny: bool) -> tuple[float, float]:
    """value / size as a float times the exponential of another, which is 0 unless the value is tiny."""
    sign, mantissa, exponent, _ = value._mpf_
    with working(128):
        logarithm = gmpy2.log(mantissa / size) + exponent * gmpy2.const_log2()
        log_unit = float(logarithm) if may_be_tiny and mantissa and logarithm < _TINY else 0.0
        return (-1) ** sign * float(gmpy2.exp(logarithm - log_unit)), log_unit
