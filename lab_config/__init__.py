"""What the lab declares: the experiment, the recipe, and their units."""

from .errors import InputError
from .experiment import Experiment, load_experiment
from .recipe import Recipe, load_recipe

__all__ = ["Experiment", "InputError", "Recipe", "load_experiment", "load_recipe"]
