"""The built-in rock models. To add one, write its file and list it in `MODELS`."""

from collections.abc import Sequence

from ....lab_config import InputError
from ..rock_model import THIRD_ORDER, RockModel
from .crack_closure import CrackClosure
from .exponential_curve import Exponential
from .power_law import PowerLaw
from .pressure_derivatives import PressureDerivatives

MODELS: tuple[RockModel, ...] = (PressureDerivatives(), CrackClosure(), Exponential(), PowerLaw())


def with_built_in(own: Sequence[RockModel]) -> tuple[RockModel, ...]:
    """`MODELS` and then a user's `own`."""
    keys = [THIRD_ORDER, *(model.key for model in MODELS)]
    for model in own:
        if not isinstance(model, RockModel) or not getattr(model, "key", ""):
            raise InputError(f"models: {model!r} is no instance of a RockModel with a key. Pass `[MyModel()]`.")
        if model.key in keys:
            raise InputError(f'models: two models have the key "{model.key}". Give yours another.')
        keys.append(model.key)
    return (*MODELS, *own)
