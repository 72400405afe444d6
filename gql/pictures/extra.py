"""The error for an installation without the extra [plot]."""

from gql.errors import UnsupportedError


def missing_extra(package: str) -> UnsupportedError:
    return UnsupportedError(
        f"this picture needs {package}, which comes with the extra [plot]; in gql's folder, run: pip install '.[plot]'"
    )
