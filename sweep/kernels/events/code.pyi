from kernels.events.code import *
