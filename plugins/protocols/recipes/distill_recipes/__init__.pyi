"""The public names. `__init__.py` reads this file, and imports each name on its first use."""

from .drafting import RecipeDraft as RecipeDraft
from .exact import Figures as Figures
from .explaining import Explained as Explained
from .links import link_between as link_between
from .protocol import RecipeProtocol as RecipeProtocol
from .search.finding import FoundRecipe as FoundRecipe
from .search.finding import find_recipes as find_recipes
