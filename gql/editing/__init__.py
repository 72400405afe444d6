"""What an editor or a shell needs to know about text that is still being typed."""

from gql.cells import harmless

__all__ = ["harmless"]
