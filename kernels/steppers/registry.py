"""Every stepper, by the name that users give as `method`."""

from . import iteration, rk45, rosenbrock, taylor

STEPPERS = {stepper.name: stepper for stepper in (rk45.STEPPER, taylor.STEPPER, rosenbrock.STEPPER)}

# The method that chooses among them.
AUTO = "auto"
# It needs only the vector field, which every model has.
FOR_ANY_MODEL = rk45.STEPPER.name
FOR_SMOOTH_MODELS = taylor.STEPPER.name
FOR_STIFF_RUNS = rosenbrock.STEPPER.name
# No method to choose: a map has this one alone.
FOR_MAPS = iteration.STEPPER
