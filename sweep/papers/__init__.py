"""The five papers: their closed forms and their figures. No label comes from here."""

from sweep.papers import cassinari, freeze, hntsa, hsu, yang

__all__ = ["cassinari", "freeze", "hntsa", "hsu", "yang"]
