"""Runs the CLIPS program given as an argument, then prints its firings and the seconds to load and run it."""

import sys
import tempfile
import time

import clips

with tempfile.NamedTemporaryFile("w", suffix=".clp") as file:
    file.write(sys.argv[1])
    file.flush()
    environment = clips.Environment()
    start = time.perf_counter()
    environment.load(file.name)
    environment.reset()
    firings = environment.run()
    environment.eval(f'(progn (println {firings} " " {time.perf_counter() - start}) (flush stdout))')
