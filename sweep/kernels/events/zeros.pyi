from kernels.events.zeros import *
