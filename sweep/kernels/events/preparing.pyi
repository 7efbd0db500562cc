from kernels.events.preparing import *
