"""The functions that XPPAUT knows."""

_UNARY = ("exp", "log", "log10", "sqrt", "abs", "sign")
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")

# XPPAUT's name: the model's name, and the number of arguments.
FUNCTIONS = (
    {name: (name, 1) for name in _UNARY + _TRIGONOMETRIC}
    | {name: (name, 2) for name in ("atan2", "min", "max", "mod")}
    | {"ln": ("log", 1), "flr": ("floor", 1), "heav": ("step", 1)}
)

_NOISE = ("random numbers", "Set their amplitude to 0, or remove them.")
_DELAYS = ("delays", "Set the delay to 0, or replace it with a chain of stages.")
_SPECIAL = ("special functions", "Use an approximation.")
_POINTERS = ("operations on addresses", "Name the variable itself.")
# Those that a model lacks: the number of arguments, what they are, and the remedy.
UNSUPPORTED = {
    "ran": (1, *_NOISE),
    "poisson": (1, *_NOISE),
    "normal": (2, *_NOISE),
    "delay": (2, *_DELAYS),
    "del_shft": (3, *_DELAYS),
    "hom_bcs": (1, "boundary conditions", "Use it on bdry lines only."),
    "ishift": (2, *_POINTERS),
    "set": (3, *_POINTERS),
    **dict.fromkeys(("erf", "erfc", "lgamma"), (1, *_SPECIAL)),
    **dict.fromkeys(("besselj", "bessely", "besseli"), (2, *_SPECIAL)),
}

_WORDS = ("t", "pi", "i'", "if", "then", "else", "not", "sum", "of", "shift", "start", "end")
RESERVED = frozenset((*FUNCTIONS, *UNSUPPORTED, *_WORDS, *"()[]+-*/^~&|<>@", "**"))
