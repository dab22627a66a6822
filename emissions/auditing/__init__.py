"""What trips emitted and cost: in total, by group, by shipment, and under other assumptions.

A reader such as `trips` turns a table into `legs`. A fuel card or a scenario changes those legs.
`pricing` gives each leg its quantities and costs, and the `ledger` sums them.
"""
