"""The packages that learning needs. They are an extra, and slow to import."""

from importlib.util import find_spec

from distmorph.core.errors import DistmorphError


def require(*modules: str) -> None:
    """Refuse to go on without these modules, before any pixel is computed."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise DistmorphError(f"this needs {', '.join(missing)}: pip install 'distmorph[learn]'")
