"""The families' definitions, written apart from the library's, and random processes."""

from fractions import Fraction

from hypothesis import strategies as st
from scipy.special import k1e
from support import hundredths, mp, real

from hxprec import Process


def density(process):
    """The Lévy density, as a function of a non-zero jump."""
    if process.family == "beta":
        sides = {sign: list(map(real, process.parameters[name])) for sign, name in ((1, "up"), (-1, "down"))}

        def beta_density(x):
            c, alpha, beta, power = sides[mp.sign(x)] or (0, 1, 1, 1)
            return c * mp.exp(-alpha * beta * abs(x)) / (-mp.expm1(-beta * abs(x))) ** power

        return beta_density
    values = list(map(real, process.parameters.values()))
    if process.family == "vg":
        sigma, nu, theta = values
        return lambda x: mp.exp((theta * x - mp.sqrt(theta**2 + 2 * sigma**2 / nu) * abs(x)) / sigma**2) / nu / abs(x)
    if process.family == "nig":
        alpha, beta, delta = values
        return lambda x: alpha * delta / mp.pi / abs(x) * mp.exp(beta * x - alpha * abs(x)) * k1e(float(alpha * abs(x)))
    if process.family == "cgmy":
        C, G, M, Y = values
        return lambda x: C * mp.exp(-M * x if x > 0 else G * x) / abs(x) ** (1 + Y)
    if process.family == "meixner":
        a, b, d = values
        return lambda x: d * mp.exp(b * x / a) / (x * mp.sinh(mp.pi * x / a))
    _, intensity, mean, deviation = values
    return lambda x: intensity * mp.npdf(x, mean, deviation)


def brownian_part(process):
    return process.parameters["sigma"] if process.family in ("beta", "merton") else 0


def closed_form(process, z):
    """psi from the textbook formula, inside the strip; for the beta family, with no whole lambda."""

    def driftless(z):
        if process.family == "beta":
            total = real(process.parameters["sigma"]) ** 2 * z * z / 2
            for sign, name in ((1, "up"), (-1, "down")):
                if process.parameters[name]:
                    c, alpha, beta, power = map(real, process.parameters[name])
                    x = alpha - sign * z / beta
                    total += c / beta * mp.gamma(1 - power) * mp.gamma(x) * mp.rgamma(x + 1 - power)
            return total
        values = list(map(real, process.parameters.values()))
        if process.family == "vg":
            sigma, nu, theta = values
            return -mp.log(1 - nu * theta * z - nu * sigma**2 * z * z / 2) / nu
        if process.family == "nig":
            alpha, beta, delta = values
            return -delta * mp.sqrt(alpha**2 - (beta + z) ** 2)
        if process.family == "cgmy":
            C, G, M, Y = values
            return C * mp.gamma(-Y) * ((M - z) ** Y + (G + z) ** Y)
        if process.family == "meixner":
            a, b, d = values
            return -2 * d * mp.log(mp.cos((a * z + b) / 2))
        sigma, intensity, mean, deviation = values
        return sigma**2 * z * z / 2 + intensity * mp.exp(mean * z + deviation**2 * z * z / 2)

    at_zero = driftless(mp.zero)
    return driftless(z) - at_zero + z * (real(process.rate - process.dividend) - driftless(mp.one) + at_zero)


def _powers(low, high):
    """Anything in a range, and often a whole number or one beside it."""
    beside = [n + shift for n in range(low + 1, high) for shift in (0, Fraction(1, 10**9), Fraction(-1, 10**9))]
    return st.sampled_from(beside) | hundredths(low + 0.01, high - 0.01)


_SIDES = st.tuples(hundredths(0.1, 9), hundredths(0.5, 4), hundredths(4, 12), _powers(0, 3))
_RATES = hundredths(-0.02, 0.08), hundredths(0, 0.04)

monotone_processes = st.one_of(
    st.builds(Process.vg, hundredths(0.1, 0.4), hundredths(0.05, 0.8), hundredths(-0.4, 0.2), *_RATES),
    st.builds(Process.nig, hundredths(8, 30), hundredths(-6, 4), hundredths(0.1, 1), *_RATES),
    st.builds(Process.cgmy, hundredths(0.1, 4), hundredths(1, 30), hundredths(2, 30), _powers(-1, 2), *_RATES),
    st.builds(Process.meixner, hundredths(0.1, 0.8), hundredths(-2, 1), hundredths(0.1, 2), *_RATES),
    st.builds(Process.beta, hundredths(0, 0.2), _SIDES, st.none() | _SIDES, *_RATES),
    st.builds(Process.beta, st.just(0), st.none() | _SIDES, _SIDES, *_RATES),
)
