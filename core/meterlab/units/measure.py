"""A size with its dimensions. Angle is one of them, so that Hz and rad/s cannot be mistaken for each other."""

import attrs


@attrs.frozen
class Measure:
    """A size, with its powers of the base dimensions."""

    size: float
    powers: frozenset[tuple[str, float]] = frozenset()

    def __mul__(self, other: "Measure") -> "Measure":
        powers = dict(self.powers)
        for base, power in other.powers:
            powers[base] = powers.get(base, 0) + power
        return Measure(self.size * other.size, frozenset(item for item in powers.items() if item[1]))

    def __rmul__(self, factor: float) -> "Measure":
        return Measure(factor * self.size, self.powers)

    def __pow__(self, power: float) -> "Measure":
        return Measure(self.size**power, frozenset((base, own * power) for base, own in self.powers if power))

    def __truediv__(self, other: "Measure") -> "Measure":
        return Measure(self.size / other.size, (self * other**-1).powers)


def _base(name: str) -> Measure:
    return Measure(1.0, frozenset({(f"[{name}]", 1)}))


ONE = Measure(1.0)
M, KG, S, KELVIN, AMPERE, RAD = map(_base, ("length", "mass", "time", "temperature", "current", "angle"))
MOLE, CANDELA = _base("substance"), _base("luminosity")
MINUTE, HOUR, DAY = 60 * S, 3600 * S, 86400 * S
INCH, FOOT, POUND, GRAVITY = 0.0254 * M, 0.3048 * M, 0.45359237 * KG, 9.80665 * M / S**2
LITRE, GALLON = 1e-3 * M**3, 231 * INCH**3
NEWTON = KG * M / S**2
PASCAL, JOULE, PSI = NEWTON / M**2, NEWTON * M, POUND * GRAVITY / INCH**2
BARREL, BTU, CALORIE = 42 * GALLON, 1055.05585262 * JOULE, 4.1868 * JOULE  # both of the International Table
VOLT = JOULE / S / AMPERE
WATER, MERCURY = 1000 * KG / M**3 * GRAVITY, 13595.1 * KG / M**3 * GRAVITY  # conventional columns
