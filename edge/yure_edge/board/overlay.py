"""Code that is in memory only while it runs. `yure provision` writes in the calls to this."""

import sys

from yure_edge import pacing


def call(module_name: str, function_name: str, *arguments: object) -> object:
    names = __import__(module_name).__dict__
    del sys.modules[module_name]
    pacing.spend(1000)
    result = names[function_name](*arguments)
    names.clear()  # the collector takes any stale word on the stack for a reference
    return result
