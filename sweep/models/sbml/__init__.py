"""SBML files as the arguments of a `Model`. docs/sbml.md says what is read.

    text ─► elements ─► skeleton ─► parts ─► document ─► system ─► starts ─► events ─► reader
                └─────► mathml ──────┘

libsbml reads the model's parts and knows the defaults of each level. It sees only a skeleton that
is written here, so no file's own bytes reach compiled code that could crash or open another file.
"""
