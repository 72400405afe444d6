"""One run of a statement in the interpreter, and the ways in which it can end early."""


class Refused(Exception):
    """The statement must fail and change nothing."""


class NoValue(Exception):
    """An expression has no value, as when it divides by zero. gql need not fail if it can do without the value."""


class Unspecified(Exception):
    """The language does not say what happens, so any outcome but a crash will do."""


class TooLarge(Exception):
    """The statement is too much work for a quick test."""


class Run:
    def __init__(self, graph, rng=None, most_work=3000):
        self.graph = graph
        self.deleted = set()
        self.may_be_refused = False
        self._rng = rng
        self._work_left = most_work

    def any_order(self, items):
        """Every choice that the language leaves open is made here, so that other runs can make it otherwise."""
        items = list(items)
        if self._rng:
            self._rng.shuffle(items)
        return items

    def any_of(self, items):
        return self.any_order(items)[0]

    def spend(self, work=1):
        self._work_left -= work
        if self._work_left < 0:
            raise TooLarge

    def readable(self, element):
        """Returns the element. Only a declared graph lets a statement read one that it has deleted."""
        if self.graph.is_open and element in self.deleted:
            raise NoValue("the element has been deleted")
        return element

    def present(self, element):
        """Returns an element that is about to be written or matched."""
        if element in self.deleted:
            raise Unspecified("the element has been deleted")
        return element
