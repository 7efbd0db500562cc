from kernels.steppers.tableau import *
