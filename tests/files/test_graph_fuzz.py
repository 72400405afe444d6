"""Damaged files give a graph or one of our errors. GQL_TEST_SEEDS makes this longer."""

import os
import random
import re

import pytest
from support.graph_files import NEO4J_EDGES, SAMPLES, parsed

from gql.errors import ConstraintError, FileError, LimitError
from gql.exchange.formats.graphs import numbered
from gql.exchange.formats.graphs.recognition import format_of

SEEDS = int(os.environ.get("GQL_TEST_SEEDS", "3"))
SIGNS = [*"\"'\\[]{}<>:;,|=*%#&-+.\n\r\t \0é\x85\u2028", "\ufeff", "&#0;", "&#xD800;", "\\ud800", "[]", "{}", '""']
WORDS = [
    "0",
    "-1",
    "1e999",
    "9" * 18,
    "9" * 30,
    "nan",
    "null",
    "true",
    "٣",
    "1.5",
    "",
    "gql_schema",
    "gql_names",
    "_type",
]


def mutated(text, chance):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(chance.choice((1, 1, 2, 5))):
        at, other = chance.randrange(len(pieces)), chance.randrange(len(pieces))
        match chance.randrange(6):
            case 0:
                pieces[at] = chance.choice(SIGNS)
            case 1:
                pieces[at] = chance.choice(WORDS)
            case 2:
                pieces[at] += chance.choice(SIGNS)
            case 3:
                pieces[at] = pieces[other]
            case 4:
                pieces[at : at + chance.randrange(20)] = [""]
            case 5:
                pieces[at:at] = pieces[other : other + chance.randrange(40)]
    data = "".join(pieces).encode()
    return data[: chance.randrange(len(data) + 1)] if chance.random() < 0.15 else data


def try_mutations(form, seed):
    chance = random.Random(f"{form} {seed}")
    for _ in range(25):
        files = [SAMPLES[form], NEO4J_EDGES] if form == "neo4j-admin" else [SAMPLES[form]]
        place = chance.randrange(len(files))
        files[place] = mutated(files[place], chance)
        try:
            format_of("f.graph", files[place])
            graph = parsed(form, *files)
        except (FileError, LimitError, ConstraintError):
            continue
        except Exception as error:
            raise AssertionError(files[place]) from error
        assert all(a in graph.vertices and b in graph.vertices for a, _, b, _ in graph.edges), files[place]


@pytest.mark.parametrize("form", SAMPLES)
def test_mutations(form, monkeypatch):
    monkeypatch.setattr(numbered, "MOST_UNSEEN_VERTICES", 0)
    for seed in range(SEEDS):
        try_mutations(form, seed)


@pytest.mark.parametrize("form", ["graphml", "gexf", "gml", "node-link", "dot", "matrix-market", "metis", "dimacs"])
def test_a_file_that_is_cut_short_is_refused(form):
    data = SAMPLES[form].rstrip().encode()
    for end in range(0, len(data), 1 + len(data) // 50):
        with pytest.raises(FileError):
            parsed(form, data[:end])
