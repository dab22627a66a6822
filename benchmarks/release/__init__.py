"""Today's code beside a released commit, in one run: python -m benchmarks.release [PART ...]

The part `numbers` compares results with each release. The parts `compiling` and `speed` compare times with
the first release, or with the commit in the variable BESIDE.
"""
