"""Every stepper, by the name that users give as `method`."""

from . import rk45, taylor

STEPPERS = {stepper.name: stepper for stepper in (rk45.STEPPER, taylor.STEPPER)}

# It needs only the vector field, which every model has.
FOR_ANY_MODEL = rk45.STEPPER.name
