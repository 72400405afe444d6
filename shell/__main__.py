"""`python -m gql_shell` is the `gql` command."""

import sys

from .cli import main

sys.exit(main())
