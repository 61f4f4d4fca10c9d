"""Runs in Pyrocko's environment: pyrocko_day.py IN.npy OUT.npy SIMULATION prints the time of a warm `transfer`."""

import sys
import time

import numpy as np
from pyrocko import response, trace

import shm_sim

f = shm_sim.compose("GRSN", sys.argv[3])
quotient = response.PoleZeroResponse(zeros=list(f.zeros), poles=list(f.poles), constant=f.factor)
day, times = trace.Trace(deltat=0.01, ydata=np.load(sys.argv[1])), []
for _ in range(4):
    began = time.perf_counter()
    result = day.transfer(100.0, (0.001, 0.002, 45.0, 49.0), quotient, cut_off_fading=False)
    times.append(time.perf_counter() - began)
np.save(sys.argv[2], result.ydata)
print(min(times[1:]))
