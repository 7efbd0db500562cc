"""Food webs as matrices: `web[i, j]` is 1 where species i eats species j. See docs/webs.md."""

from sweep.webs.competition import interactions
from sweep.webs.files import read
from sweep.webs.generators import cascade, niche, random
from sweep.webs.levels import trophic_levels

__all__ = ["cascade", "interactions", "niche", "random", "read", "trophic_levels"]
