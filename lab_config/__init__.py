"""What the lab declares: the experiment, the recipe, and their units."""

from .errors import InputError
from .experiment import Experiment, load_experiment
from .recipe import Fitting, Picking, Recipe, Reflection, load_recipe

__all__ = ["Experiment", "Fitting", "InputError", "Picking", "Recipe", "Reflection", "load_experiment", "load_recipe"]
