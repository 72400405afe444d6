"""What an editor or a shell needs to know about text that is still being typed.

Nothing here runs a statement, so nothing disturbs an open transaction.
"""

from gql.editing.completion import Suggestion, suggestions
from gql.editing.help import help_text, signature
from gql.editing.highlighting import Span, is_complete, spans
from gql.results.cells import harmless

__all__ = ["Span", "Suggestion", "harmless", "help_text", "is_complete", "signature", "spans", "suggestions"]
