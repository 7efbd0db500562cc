"""Sizes fixed at compile time, so that one compiled engine serves many models."""

IS_WIDE = str(__package__).endswith(".wide")  # `widths` explains this

# Two AVX-512 vectors: a stage of RK45 is bound by latency, and the second fills the gaps.
LANES = 16

# The second is 256 and a cache line, so that neighbouring arrays do not share cache sets.
NARROW_VARIABLES, WIDE_VARIABLES = 32, 264
MAX_VARIABLES = WIDE_VARIABLES if IS_WIDE else NARROW_VARIABLES
MAX_CONSTANTS = 2048
MAX_ORDER = 20
MAX_EVENTS = 60  # a set of them is one integer
MAX_SWITCHES = 256  # comparisons, in all their conditions
MAX_GUESSES = 512  # for Newton's method, in the search of one cell

# The generated field writes its rows this far apart, so that a row's stages can lie side by side.
MAX_STAGES = 7

# The state, a tangent for each variable, and the running integrals. The spare rows keep equal
# indices of neighbouring arrays off the same cache set.
MAX_ROWS = MAX_VARIABLES * (MAX_VARIABLES + 2) + 7

# An implicit step needs the derivative of every row by every variable. This is 40 MB of them.
MAX_DERIVATIVES = min(MAX_ROWS * (MAX_VARIABLES + 1), 300_000)

# Densities are exp(u) with |u| held below this, so that a product of two is still a double.
LOG_DENSITY_CLAMP = 300.0

# The log density of a population that starts at 0: finite, and beyond the reach of any step.
ABSENT = -1e200

# Keeps a divisor or a logarithm's argument off 0, and is lost in rounding beside any real value.
TINY = 1e-300

# Of a number: adding this much changes its last digit.
LAST_DIGIT = 2.0**-52

# In a variable's units: beyond any density or concentration, and still far from overflow.
UNBOUNDED = 1e60
# Times the start: it must pass this too, should the start itself be huge.
UNBOUNDED_GROWTH = 1e12

# The series of a tiny density looks converged for any step, even one in which the population
# recovers. So no exponential's argument may rise in a step by more than this times the order.
MOST_RISE = 0.75

# Per unit of time: such a rate is a quotient by a density that is not there.
NO_RATE = 1e50
