"""Today's code beside a released commit, in one run: python -m benchmarks.release [PART ...]

The parts are numbers, compiling and speed.
"""
