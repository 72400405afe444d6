"""Finds a procedure in Python source, and reads its signature, columns and help, without running any of it."""

import ast
import inspect
import typing
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gql.custom.source import Source
from gql.errors import ArgumentError, FileError
from gql.procedures import parameters
from gql.procedures.definition import DEFAULT_COLUMNS, Parameter, checked_columns, parameter_of

_DECORATORS = ("procedure", "pie", "scatter_gather", "gather_sum_apply")
_ANNOTATIONS: dict[str, Any] = {
    **{each.__name__: each for each in (int, float, bool, str)},
    **{name: each for name, each in vars(parameters).items() if typing.get_origin(each) is typing.Annotated},
}
_UNREADABLE = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError)


@dataclass(frozen=True)
class Analysis:
    # For a native program: the name of its library or jar, and nothing.
    module: str
    attribute: str
    columns: tuple[str, ...]
    help: str
    parameters: tuple[Parameter, ...]
    # Whether a signature file gave the parameters.
    has_signature: bool = False


def analysed(source: Source, name: str) -> Analysis:
    """Of the only procedure in the source, or else of the one with this name."""
    files = source.files()
    modules = [_Module(file, code) for file, code in files.items() if file.endswith(".py") and "/" not in file]
    found = [(module, *each) for module in modules for each in module.definitions()]
    names = [str(module.literal(options.get("name")) or node.name).lower() for module, node, options in found]
    signatures = [(module, each) for module in modules for each in module.signatures()]
    if not found and len(signatures) == 1:
        stem = signatures[0][0].file[:-3]
        for binary in (each for each in (f"{stem}.so", f"{stem}.jar") if each in files):
            return _with_signature(Analysis(binary, "", DEFAULT_COLUMNS, "", ()), *signatures[0])
        raise FileError(f"{source.name} has a signature, but no {stem}.so or {stem}.jar; `gql app package` builds it")
    if not found:
        raise FileError(f"{source.name} has no top-level function with @gql.procedure, and no class with @pie")
    if len(found) > 1 and names.count(name) != 1:
        raise FileError(f"{source.name} defines {', '.join(names)}; give the procedure the name of exactly one of them")
    module, node, options = found[names.index(name) if len(found) > 1 else 0]
    columns = module.literal(options["columns"]) if "columns" in options else DEFAULT_COLUMNS
    if columns is None:
        raise FileError(f"{module.file}, line {node.lineno}: write the columns out, as in columns=('id', 'result')")
    if isinstance(node, ast.FunctionDef):
        declared = module.parameters(node)
    else:
        from gql.custom.programs import PROGRAM_PARAMETERS  # imports numba

        declared = PROGRAM_PARAMETERS
    own = Analysis(module.file[:-3], node.name, checked_columns(columns), ast.get_docstring(node) or "", declared)
    apart = [each for each in signatures if each[0] is not module]
    return _with_signature(own, *apart[0]) if isinstance(node, ast.ClassDef) and len(found) == len(apart) == 1 else own


def _with_signature(program: Analysis, module: "_Module", function: ast.FunctionDef) -> Analysis:
    """Its parameters come before those that every PIE program has."""
    from gql.custom.programs import PROGRAM_PARAMETERS

    plain = (parameters.Kind.INTEGER, parameters.Kind.NUMBER, parameters.Kind.BOOLEAN, parameters.Kind.TEXT)
    usual = {each.name: each for each in PROGRAM_PARAMETERS}
    own = (each for each in module.parameters(function) if each.name != "weight")
    declared = {each.name: each if each.kind in plain else replace(each, kind=parameters.Kind.ANY) for each in own}
    help_text = ast.get_docstring(function) or program.help
    return replace(
        program,
        parameters=(*declared.values(), *(usual[name] for name in usual if name not in declared)),
        help=help_text,
        has_signature=True,
    )


class _Module:
    def __init__(self, file: str, code: bytes) -> None:
        self.file = file
        try:
            with warnings.catch_warnings(action="ignore"):
                compile(code, file, "exec", dont_inherit=True)  # finds the errors that parsing alone does not
                self._body = ast.parse(code, file).body
        except SyntaxError as error:
            place = f"{file}, line {error.lineno}" if error.lineno else file
            raise FileError(f"{place}: {error.msg}\n    {(error.text or '').strip()}".rstrip()) from None
        except _UNREADABLE:
            raise FileError(f"{file} is not Python source") from None
        imports = [alias for node in self._body if isinstance(node, ast.ImportFrom) for alias in node.names]
        self._imported = {alias.asname: alias.name for alias in imports}
        self._constants = {
            node.targets[0].id: node.value
            for node in self._body
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
        }

    def definitions(self) -> Iterator[tuple[ast.FunctionDef | ast.ClassDef, dict[str | None, ast.expr]]]:
        """Each with the named arguments of its decorator."""
        for node in self._body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                for each in node.decorator_list:
                    called, keywords = (each.func, each.keywords) if isinstance(each, ast.Call) else (each, [])
                    if self._name(called) in _DECORATORS:
                        yield node, {keyword.arg: keyword.value for keyword in keywords}

    def signatures(self) -> Iterator[ast.FunctionDef]:
        """As ArcGraph has them: functions of `graph` that do nothing."""
        for node in self._body:
            if isinstance(node, ast.FunctionDef) and [each.arg for each in node.args.args[:1]] == ["graph"]:
                lines = (each.value if isinstance(each, ast.Expr) else each for each in node.body)
                if all(isinstance(each, ast.Pass | ast.Constant) for each in lines):
                    yield node

    def literal(self, node: ast.expr | None) -> Any:
        """The value of a literal or of a name for one, or else None."""
        node = self._constants.get(node.id) if isinstance(node, ast.Name) else node
        try:
            return node and ast.literal_eval(node)
        except _UNREADABLE:
            return None

    def parameters(self, function: ast.FunctionDef) -> tuple[Parameter, ...]:
        written = function.args
        positional = [*written.posonlyargs, *written.args]
        if not positional:
            raise ArgumentError(f"procedure {function.name} must take the subgraph as its first parameter")
        defaults = [*[None] * (len(positional) - len(written.defaults)), *written.defaults, *written.kw_defaults]
        return tuple(
            parameter_of(
                inspect.Parameter(
                    each.arg,
                    inspect.Parameter.POSITIONAL_OR_KEYWORD if each in positional else inspect.Parameter.KEYWORD_ONLY,
                    default=self._default(default),
                    annotation=self._annotation(each.annotation) if each.annotation else inspect.Parameter.empty,
                )
            )
            for each, default in list(zip([*positional, *written.kwonlyargs], defaults, strict=True))[1:]
        )

    def _name(self, node: ast.expr) -> str:
        if isinstance(node, ast.Name):
            return self._imported.get(node.id, node.id)
        return node.attr if isinstance(node, ast.Attribute) else ""

    def _default(self, node: ast.expr | None) -> Any:
        if node is None or self._name(node) == "REQUIRED":
            return inspect.Parameter.empty
        value = self.literal(node)
        return value if isinstance(value, int | float | str) else None

    def _annotation(self, node: ast.expr) -> Any:
        match node:
            case ast.BinOp(left, ast.BitOr(), ast.Constant(None)):
                return self._annotation(left)
            case ast.Subscript(generic, inner):
                items = inner.elts if isinstance(inner, ast.Tuple) else [inner]
                if self._name(generic) == "Literal":
                    choices = [value for value in map(self.literal, items) if isinstance(value, int | str)]
                    return typing.Literal[tuple(choices)] if choices else Any
                if self._name(generic) in ("Optional", "Annotated") and items:
                    return self._annotation(items[0])
        return _ANNOTATIONS.get(self._name(node), Any)
