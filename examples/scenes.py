"""Writes scenes.csv: which characters of Les Misérables meet, and in how many chapters.

The data is Donald Knuth's, from The Stanford GraphBase (1993), as NetworkX ships it.
"""

import csv

import networkx

with open("scenes.csv", "w", newline="", encoding="utf-8") as file:
    rows = networkx.les_miserables_graph().edges(data="weight")
    csv.writer(file).writerows([("source", "target", "chapters"), *rows])
