"""The three methods (`search`, `exact` and `arc_model`), and the parts that they share.

Read `network` first: it defines the arrays and the terms that all the other modules use.
"""
