from kernels.steppers.registry import *
