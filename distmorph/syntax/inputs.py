"""Finding a workflow's scenes, and naming their outputs."""

import glob
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Self

from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_SCENES
from distmorph.io.reading.access.sources import Source, expand, locate
from distmorph.io.reading.likeness import look_like_bands
from distmorph.syntax.keys import SettingError, at, describe, match_keys

_NAME = re.compile(r"\{name\}", re.IGNORECASE)
_UNSAFE_IN_NAMES = re.compile(r"[/\\\x00-\x1f]|^\.*$")
# What people write in a path and mean otherwise. Each can be part of a real name, so it stays.
_DOUBTS = {
    r"\$[A-Za-z_{]|%[A-Za-z_]\w*%": "variables are not expanded; write it out, or ~ for your home",
    r"\.\w+[,;] ?\S.*\.\w+$": "it is one name; put several in brackets, as in [a.tif, b.tif]",
    r"^[“”‘’„]": "curly quotes are part of the name; use straight ones, or none",  # noqa: RUF001
} | ({r"\\": "a backslash is part of the name here; write / for folders"} if os.sep == "/" else {})


@dataclass(frozen=True)
class SceneFiles:
    """What `open_image` is given for one scene: one image, or one file a band."""

    name: str
    paths: tuple[str, ...]
    mask: str | None = None


@dataclass(frozen=True, repr=False)
class MaskName:
    """A mask as a workflow names it, from which each scene finds its own."""

    written: str
    path: str

    @classmethod
    def of(cls, written: object, folder: Path) -> Self:
        return cls(str(written), check_path(written, folder))

    def of_scene(self, name: str, folder: Source | None = None) -> str:
        """Look in the scene's own folder, if it has one, and then in the workflow's."""
        written, path = with_name(self.written, name), with_name(self.path, name)
        is_relative = Source(written).is_local and not Path(written).expanduser().is_absolute()
        if folder is not None and is_relative:
            inside = f"{folder.path}/{written}"
            if _found(inside, folder.storage_options) or not _found(path, {}):
                return inside
        # A bare word that is no file is the key of a STAC asset.
        return written if re.fullmatch(r"[\w-]+", written) and not os.path.lexists(path) else path


@dataclass(frozen=True, repr=False)
class Input:
    """One entry under `inputs`.

    Each match of `pattern` is a scene: an image, or a folder if `files` names those in it.
    With no pattern, `files` are the bands of one scene.
    """

    pattern: str | None = None
    files: tuple[str, ...] = ()
    name: str | None = None
    mask: MaskName | None = None

    def __repr__(self) -> str:
        files = ", ".join(str(Source(path)) for path in self.files)
        return " / ".join(filter(None, [self.pattern and str(Source(self.pattern)), files]))

    def scenes(self, storage_options: Mapping[str, Any]) -> Iterator[SceneFiles]:
        if self.pattern is None:
            yield self._scene(self.name or Source(self.files[0]).stem, self.files)
            return
        for source in _matches(self.pattern, storage_options):
            if not self.files:
                yield self._scene(source.stem, (source.path,))
            elif not source.fs.isfile(source.path):
                paths = tuple(f"{source.path}/{file}" for file in self.files)
                yield self._scene(PurePosixPath(str(source)).name, paths, source)

    def _scene(self, name: str, paths: tuple[str, ...], folder: Source | None = None) -> SceneFiles:
        return SceneFiles(name, paths, self.mask.of_scene(name, folder) if self.mask else None)


def build_inputs(written: object, folder: Path, mask: MaskName | None = None) -> list[Input]:
    """Check a workflow's `inputs`, without looking for them yet."""
    if not isinstance(written, list | tuple):
        with at("inputs"):
            return [_build_input(written, folder, mask)]
    if not written:
        raise SettingError("inputs", "the list is empty; name an image or a pattern")
    inputs = []
    for number, item in enumerate(written, start=1):
        with at(f"inputs[{number}]"):
            inputs.append(_build_input(item, folder, mask))
    return inputs


def find_scenes(inputs: Sequence[Input], storage_options: Mapping[str, Any]) -> list[SceneFiles]:
    """Return the scenes in the order written, each once."""
    found = dict.fromkeys(scene for each in inputs for scene in each.scenes(storage_options))
    # A pattern that matches scenes may match their masks too.
    pairs = {(scene.mask, scene.paths) for scene in found if scene.mask}
    masks = {(mask,) for mask, paths in pairs if paths != (mask,)}
    scenes = [scene for scene in found if scene.paths not in masks]
    if not 1 <= len(scenes) <= MAX_SCENES:
        raise SettingError("inputs", f"found {len(scenes):,} scenes; give 1 to {MAX_SCENES:,}")
    _warn_of_band_files(inputs, scenes, storage_options)
    return scenes


def resolve(path: object, folder: Path) -> str:
    """Return a URL as it is, and a path as seen from `folder`."""
    if not isinstance(path, str | os.PathLike) or not str(path).strip():
        raise DistmorphError(f"expected a path or URL, not {describe(path)}")
    text = str(path).removeprefix("file://")
    return str(folder / Path(text).expanduser()) if Source(text).is_local else text


def check_path(path: object, folder: Path) -> str:
    """Resolve a path that the user wrote, and warn if it may not mean what they think."""
    resolved = resolve(path, folder)
    if Source(resolved).is_local and not os.path.lexists(resolved):
        for sign, doubt in _DOUBTS.items():
            if re.search(sign, str(path)):
                warnings.warn(f"the path {path} is taken as written: {doubt}", stacklevel=2)
    return resolved


def with_name(template: str, name: str) -> str:
    """Put a scene's name in place of `{name}`."""
    return _NAME.sub(lambda _: _UNSAFE_IN_NAMES.sub("_", name), template)


def shared_folder(template: str) -> str:
    """Return the deepest folder that holds every scene's output."""
    return _NAME.split(template)[0].rpartition("/")[0]


def name_outputs(template: str, scenes: Sequence[SceneFiles]) -> list[str]:
    """Return each scene's output, refusing two of one name."""
    if len(scenes) > 1 and not _NAME.search(template):
        raise SettingError(
            "output", f"{len(scenes)} scenes need a name each, as in out/{{name}}.zarr"
        )
    outputs = [with_name(template, scene.name) for scene in scenes]
    # Some file systems ignore letter case.
    owners: dict[str, SceneFiles] = {}
    for scene, output in zip(scenes, outputs, strict=True):
        if (first := owners.setdefault(output.casefold(), scene)) is not scene:
            raise SettingError(
                "inputs",
                f"{Source(first.paths[0])} and {Source(scene.paths[0])} would both be written to "
                f"{Source(output)}; list one as {{name: another, files: ...}}",
            )
    return outputs


def _warn_of_band_files(
    inputs: Sequence[Input], scenes: Sequence[SceneFiles], storage_options: Mapping[str, Any]
) -> None:
    named = {each.name for each in inputs}
    files = [
        Source(scene.paths[0], storage_options)
        for scene in scenes[:2]
        if scene.name not in named and scene.name == Source(scene.paths[0]).stem
    ]
    if len(files) == 2 and look_like_bands(*files):
        warnings.warn(
            f"{files[0].stem} and {files[1].stem} look like bands of one scene, but each file "
            "under `inputs` is a scene; to join them, write {name: NAME, files: PATTERN} "
            "or {folders: PATTERN, files: PATTERN}",
            stacklevel=2,
        )


def _build_input(written: object, folder: Path, mask: MaskName | None) -> Input:
    if not isinstance(written, Mapping):
        return Input(check_path(written, folder), mask=mask)
    entry = match_keys(written, ["files", "name", "folders", "mask"], required=["files"])
    if entry.get("mask") is not None:
        with at("mask"):
            mask = MaskName.of(entry["mask"], folder)
    files = entry["files"] if isinstance(entry["files"], list | tuple) else [entry["files"]]
    with at("files"):
        paths = tuple(check_path(file, folder) for file in files or [None])
    if "folders" in entry:
        if "name" in entry:
            raise SettingError("name", "these scenes take their folders' names; remove it")
        with at("folders"):
            return Input(check_path(entry["folders"], folder), tuple(map(str, files)), mask=mask)
    if not isinstance(entry.get("name"), str | int):
        raise DistmorphError("give this scene a `name`, or name `folders` that each hold `files`")
    return Input(None, paths, str(entry["name"]), mask)


def _found(pattern: str, storage_options: Mapping[str, Any]) -> bool:
    try:
        return bool(expand(pattern, storage_options))
    except (OSError, DistmorphError):
        return False


def _matches(pattern: str, storage_options: Mapping[str, Any]) -> list[Source]:
    """Expand a pattern. A missing file is left to fail as a scene, which stops no other."""
    try:
        return expand(pattern, storage_options)
    except (OSError, DistmorphError):
        if glob.has_magic(pattern):
            raise
        return [locate(pattern, storage_options)]
