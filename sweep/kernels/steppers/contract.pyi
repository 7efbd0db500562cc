from kernels.steppers.contract import *
