"""Long loops give way to the sensor, whose FIFO may hold only a quarter of a second.

A loop over samples says how much work it has done, in units of one biquad sample in plain Python.
Like an interrupt, the handler belongs to the whole process.
"""

_WORK_BETWEEN_CALLS = 700

_handler: list = []
_spent = [0]


def interrupt_with(handler: object) -> None:
    """Have a function called from within long loops; or, with None, no longer."""
    _handler[:] = [handler] if handler else []
    _spent[0] = 0


def spend(work: int) -> None:
    _spent[0] += work
    if _spent[0] >= _WORK_BETWEEN_CALLS:
        _spent[0] = 0
        if _handler:
            _handler[0]()
