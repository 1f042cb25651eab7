"""The filter loop and first passage, compiled around the kernels of a law and a measurement model."""

from collections.abc import Callable
from functools import cache, partial
from threading import Lock
from typing import Any

from numba import types

from wearcast.models.core.compiling import pointer_to, typed_kernel
from wearcast.models.filtering.loop import run_filter
from wearcast.models.filtering.passage import run_ahead

_F = types.float64
_I = types.int64
_V = _F[::1]
_M = _F[:, ::1]
_T = _F[:, :, ::1]
_ADVANCE = types.FunctionType(types.void(_M, _F, _V, _V, _M))
_WEIGH = types.FunctionType(_F(_M, _V, _F, _V, _V))
_FILTER = types.void(_ADVANCE, _WEIGH, _V, _V, _M, _V, _V, _V, _M, _M, _I[::1], _F, _F, _T)
_AHEAD = _V(_ADVANCE, _V, _M, _I, _V, _V, _M, _I, _I, _I, _T)
# Threads that start together would each load them
_loading = Lock()
_typed = cache(typed_kernel)


@cache
def filter_around(advance: Any, weigh: Any) -> Callable[..., None]:
    with _loading:
        return partial(_typed(run_filter, _FILTER), pointer_to(advance, _ADVANCE), pointer_to(weigh, _WEIGH))


@cache
def passage_around(advance: Any) -> Callable[..., Any]:
    with _loading:
        return partial(_typed(run_ahead, _AHEAD), pointer_to(advance, _ADVANCE))
