"""The five papers: their closed forms and their figures. No label comes from here."""
