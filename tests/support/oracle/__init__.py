"""A plain interpreter of statements, and the means to compare gql with it on random histories.

The interpreter shares no code with gql. A statement is a tree of small classes, and each class both prints itself
(`__str__`) and says what it means, one row at a time. To cover a new construct, add its class to `expressions`,
`patterns`, `reading`, `writing` or `definitions`, and have `drawing/` draw it. `outcomes` judges what gql answered,
`trial` runs a history on both sides, and `shrinking` makes a failing one short.
"""
