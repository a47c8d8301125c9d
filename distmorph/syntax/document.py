"""Reading YAML as plain data, however it was saved, and refusing what is absurd or ambiguous."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_WORKFLOW_BYTES, MAX_WORKFLOW_DEPTH, MAX_WORKFLOW_VALUES

_TAG = "tag:yaml.org,2002:"
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# YAML 1.2's rules. Under 1.1's, `1e-3` is text, `010` is 8, and a band named `NO` is false.
_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?[0-9]{1,40}",
    "float": r"[-+]?((\.[0-9]+|[0-9]+\.?[0-9]*)(e[-+]?[0-9]+)?|\.inf)|\.nan",
    "merge": r"<<",
}


def read_document(path: Path) -> Any:
    """Return the data in a YAML file."""
    with path.open("rb") as file:
        raw = file.read(MAX_WORKFLOW_BYTES + 1)
    if len(raw) > MAX_WORKFLOW_BYTES:
        raise DistmorphError(f"a workflow file may hold at most {MAX_WORKFLOW_BYTES:,} bytes")
    return parse_document(*_decode(raw))


def parse_document(text: str, has_unread_bytes: bool = False) -> Any:
    """Return the data in YAML text: only mappings, lists, text, numbers, booleans and null.

    With `has_unread_bytes`, U+FFFD stands for bytes that were not text. Only comments may hold it.

    Examples
    --------
    >>> parse_document("{footprint: disk:3, bands: [NO, 010], alpha: 1e-3}")
    {'footprint': 'disk:3', 'bands': ['NO', 10], 'alpha': 0.001}
    """
    try:
        return _Loader(text, has_unread_bytes).only_document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise DistmorphError(f"{place}{error.problem}{_advice(error, text)}") from None
    except (yaml.YAMLError, LookupError, ValueError) as error:
        raise DistmorphError(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _advice(error: yaml.MarkedYAMLError, text: str) -> str:
    if pasted := re.search(r"(^|[:-]) *\xa0", text, re.MULTILINE):
        line = text.count("\n", 0, pasted.end()) + 1
        return f"; replace the no-break space on line {line} with a plain one"
    if "'\\t'" in str(error.problem):
        return "; indent with spaces, not tabs"
    if "mapping values" in str(error.problem):
        return "; check the indentation, and put a nested `key: value` in braces"
    if "double-quoted" in str(error.context):
        return "; put a path with backslashes in single quotes"
    if isinstance(error, yaml.scanner.ScannerError | yaml.parser.ParserError):
        return "; check the indentation, and quote text that starts with * or {"
    return ""


def _decode(raw: bytes) -> tuple[str, bool]:
    """Return the text, and whether some bytes were not text.

    As the YAML standard says, the byte-order mark gives the encoding, or else where zeros fall.
    """
    encoding = "utf-8"
    for wide in _ENCODINGS:
        first = raw[: len("a".encode(wide))].decode(wide, errors="replace")
        if first == "\ufeff" or (first and first.isascii()):
            encoding = wide
            break
    text = raw.decode(encoding, errors="replace")
    return text.lstrip("\ufeff"), text.encode(encoding) != raw


class _Loader(yaml.SafeLoader):
    """Counts values as if aliases were written out, so that a small file cannot unfold hugely."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + kind, re.compile(f"({rule})$", re.I)) for kind, rule in _SCALARS.items()]
    }
    yaml_constructors: ClassVar[dict[Any, Any]] = {
        _TAG + "int": lambda loader, node: int(loader.construct_scalar(node)),
        None: yaml.SafeLoader.construct_undefined,
        **{
            _TAG + kind: yaml.SafeLoader.yaml_constructors[_TAG + kind]
            for kind in ("null", "bool", "float", "str", "seq", "map")
        },
    }

    def __init__(self, text: str, has_unread_bytes: bool) -> None:
        super().__init__(text)
        self._has_unread_bytes = has_unread_bytes
        self._spaced = _with_spaces(text) + "\0"
        self._depth = 0
        self._values = 0
        self._sizes: dict[yaml.Node, int] = {}

    def only_document(self) -> Any:
        """Return the one document that is not empty. A closing `---` begins an empty one."""
        data = None
        while self.check_data():
            start = self.peek_event()
            document = self.get_data()
            if data is None:
                data = document
            elif document is not None:
                raise _refusal("a second document begins here; remove the `---`", start)
        return data

    def peek(self, index: int = 0) -> str:
        """Show the scanner spaces for tabs. It takes quoted text from the original."""
        return self._spaced[self.index + index]

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if self._has_unread_bytes and "\ufffd" in getattr(event, "value", ""):
            raise _refusal("this is not UTF-8 text; save the file as UTF-8", event)
        before = self._values
        self._depth += 1
        if self._depth > MAX_WORKFLOW_DEPTH:
            raise _refusal(f"values may nest at most {MAX_WORKFLOW_DEPTH} deep", event)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._values += 1
            self._sizes[node] = self._values - before
            if isinstance(node, yaml.MappingNode):
                _rejoin_lists(node)
                _refuse_repeated_keys(node)
        elif node in self._sizes:
            self._values += self._sizes[node]
        else:
            raise _refusal("an alias may not refer to the value that holds it", event)
        if self._values > MAX_WORKFLOW_VALUES:
            raise _refusal(f"more than {MAX_WORKFLOW_VALUES:,} values, counting aliases", event)
        return node


def _with_spaces(text: str) -> str:
    """Put a space for each tab that does not indent. YAML allows those, and PyYAML does not."""
    lines = []
    for line in text.splitlines(keepends=True):
        content = line.lstrip()
        indent = len(line) - len(content) if content and not content.startswith("#") else 0
        lines.append(line[:indent] + line[indent:].replace("\t", " "))
    return "".join(lines)


def _rejoin_lists(mapping: yaml.MappingNode) -> None:
    """Mend `{radii: 2,4,6}`, in which YAML sees 4 and 6 as keys that have no value."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in mapping.value:
        is_stray = key.tag in (_TAG + "int", _TAG + "float") and value.value == ""
        if mapping.flow_style and is_stray and pairs and isinstance(pairs[-1][1], yaml.ScalarNode):
            name, before = pairs.pop()
            pairs.append((name, yaml.ScalarNode(_TAG + "str", f"{before.value},{key.value}")))
        else:
            pairs.append((key, value))
    mapping.value = pairs


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise _refusal(f"the key {key.value!r} appears twice; keep one", key)
            seen.add(key.value)


def _refusal(problem: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=where.start_mark)
