"""A small random graph that gql and the interpreter both hold, for tests that ask their own questions about it."""

import random

from support.oracle.drawing import definitions, histories, reads, writes
from support.oracle.drawing.basics import Draw, Scope
from support.oracle.expressions import Parameter
from support.oracle.reading import Query
from support.oracle.results import read_graph
from support.oracle.run import NoValue, Run, TooLarge
from support.oracle.trees import descendants
from support.oracle.trial import Trial


class World(Trial):
    def __init__(self, folder, seed, is_open=False):
        super().__init__(folder, is_open)
        self.draw = Draw(random.Random(seed), self.graph)
        for declaration in definitions.declarations(self.draw):
            self.take(declaration)
        self.take(definitions.population(self.draw))

    def take(self, step):
        super().take(step)
        self.draw.graph = self.graph

    def write(self):
        self.take(histories.statement(self.draw, writes.statement, dull_share=0))

    def number_edges(self):
        """Gives each edge a property n that tells it from the others."""
        edges = "MATCH ()-[e]->() WITH collect(e) AS edges UNWIND range(0, size(edges) - 1) AS n"
        self.session.execute(f"{edges} WITH edges[n] AS e, n SET e.n = n")
        self.graph = self.draw.graph = read_graph(self.session, self.graph)

    def rows(self, *clauses):
        return Query(clauses).rows({}, Run(self.graph, most_work=10**6))

    def random_matches(self, variable_share=0.2):
        """Returns one or two MATCH clauses without parameters or selectors, the scope after them, and their rows."""
        while True:
            self.draw.start_statement()
            clauses, scope = [], Scope()
            for _ in range(self.draw.one(1, 2)):
                more, scope = reads.match(self.draw, scope, variable_share)
                clauses += more
            if any(isinstance(each, Parameter) or getattr(each, "selector", None) for each in descendants((*clauses,))):
                continue
            try:
                if rows := Query(tuple(clauses)).rows({}, Run(self.graph)):
                    return Query(tuple(clauses)), scope, rows
            except (NoValue, TooLarge):
                continue
