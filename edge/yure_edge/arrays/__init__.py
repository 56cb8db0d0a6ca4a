"""The node's array back end: every loop over samples is behind these few names.

A *series* is one channel's samples. It has a length, and can be indexed and sliced. A *block* is
several series of one length: `block[i]` is a series, and `block[i:j]` a block. The node's logic
assumes nothing more. `with_numpy` documents each name.

The first back end that imports is used: numpy with scipy, ulab, or plain Python.
"""

try:
    from yure_edge.arrays.with_numpy import *  # noqa: F403
except ImportError:
    try:
        from yure_edge.arrays.with_ulab import *  # type: ignore[assignment, no-redef]  # noqa: F403
    except ImportError:
        from yure_edge.arrays.plain import *  # type: ignore[assignment]  # noqa: F403
