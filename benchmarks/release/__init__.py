"""Today's code beside a released commit, in one run: python -m benchmarks.release [numbers] [speed]"""
