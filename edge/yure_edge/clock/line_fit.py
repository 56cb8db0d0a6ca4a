"""One clock against another: a line whose slope wanders, followed by a Kalman filter."""


class LineFit:
    """Times are integers, and only differences are floats, so 32-bit floats are enough.

    It starts from the point (`x`, `y_us`), whose variance is `variance`. `slope` is in µs per unit
    of x, and `wander` is the variance that the slope gains per unit of x.
    """

    def __init__(
        self, x: int, y_us: int, variance: float, slope: float, slope_sigma: float, wander: float
    ) -> None:
        self._x, self._y_us = x, y_us
        self._yy, self._ys, self._ss = variance, 0.0, slope_sigma * slope_sigma
        self._wander = wander
        self.slope = slope

    def at(self, x: int) -> int:
        return self._y_us + round(self.slope * (x - self._x))

    def inverse(self, y_us: int) -> int:
        """The nearest x."""
        return self._x + round((y_us - self._y_us) / self.slope)

    def variance(self, x: int) -> float:
        """Of `at`, in µs²."""
        dx = abs(x - self._x)
        return self._yy + dx * (2 * self._ys + dx * (self._ss + dx * self._wander / 3))

    def loosen(self, variance: float) -> None:
        """Allow for a jump of about this variance."""
        self._yy += variance

    def update(self, x: int, y_us: int, variance: float) -> None:
        """Take a point, with an x no less than the last."""
        dx, expected_us, yy = x - self._x, self.at(x), self.variance(x)
        ys = self._ys + dx * (self._ss + dx * self._wander / 2)
        total = yy + variance
        surprise = (y_us - expected_us) / total
        self._x, self._y_us = x, expected_us + round(yy * surprise)
        self.slope += ys * surprise
        kept = variance / total
        self._yy, self._ys = yy * kept, ys * kept
        # After a long wait this difference is mostly rounding. The bound keeps it a variance.
        self._ss = max(self._ss + dx * self._wander - ys * ys / total, ys * ys / yy * kept)
