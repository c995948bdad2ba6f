"""All that the panel does, for scripts and the console. Problems raise FieldError.

`name` is a field's name; None means the active field. `settings` are those in docs/panel.md.
"""

from ..errors import FieldError as FieldError
from . import for_decals, for_fields, for_modelling, for_tapes
from .for_decals import *  # noqa: F403
from .for_fields import *  # noqa: F403
from .for_modelling import *  # noqa: F403
from .for_tapes import *  # noqa: F403

__all__ = ["FieldError"]
__all__ += for_decals.__all__ + for_fields.__all__ + for_modelling.__all__ + for_tapes.__all__


def __dir__() -> list[str]:
    return __all__
