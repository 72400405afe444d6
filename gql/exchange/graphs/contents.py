"""Puts the elements of another graph into a draft."""

from collections.abc import Sequence

from gql.exchange.graphs.description import Description
from gql.exchange.loading.elements import Request, load_elements
from gql.graph import control
from gql.storage.transactions.access import GraphAccess


def fill(draft: GraphAccess, description: Description, requests: Sequence[Request]) -> int:
    """Makes the types that the draft lacks, and loads into them. Returns the number of elements."""
    with draft.writing() as writer:
        for each in description.types:
            if each.name not in writer.catalog.types:
                each.create(writer)
    loaded = 0
    for number, request in enumerate(requests):
        with control.stage(number / len(requests), (number + 1) / len(requests)):
            loaded += load_elements(draft, request)[0]
    return loaded
