"""The emissions and costs of trips, shipments and road traffic: in total, by group and in scenarios.

A reader such as `trips` turns a table into `legs`. A fuel card or a scenario changes those legs. `pricing`
gives each leg its quantities and costs, and the `ledger` sums them.
"""
