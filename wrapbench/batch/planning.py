"""Which files are inputs, and where the result of each goes. Names are relative, with slashes."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from wrapbench.batch import report
from wrapbench.errors import InputError
from wrapbench.io.paths import READ_SUFFIXES, format_suffix
from wrapbench.operations.registry import Operation

# Folders of meshes hold notes and licences too.
_SUFFIXES = tuple(suffix for suffix in READ_SUFFIXES if suffix != ".txt")


def find_inputs(in_dir: Path, out_dir: Path, others: Sequence[Path]) -> list[str]:
    """The meshes below `in_dir`, but for the `others`. All paths are absolute and free of links."""
    if out_dir.exists() and any(map(out_dir.samefile, [in_dir, *in_dir.parents])):
        raise InputError(
            "OUT_DIR is or holds IN_DIR, so results could overwrite inputs. Choose a folder "
            f"other than {out_dir}."
        )
    is_new = out_dir.is_dir() and not (out_dir / report.NAME).exists()
    if is_new and in_dir in out_dir.parents and any(_meshes(out_dir, frozenset())):
        raise InputError(f"{out_dir} is in IN_DIR and holds inputs. Choose a new or empty folder.")
    names = sorted(
        path.relative_to(in_dir).as_posix()
        for path in _meshes(in_dir, frozenset([out_dir, *others]))
        if Path(os.path.realpath(path)) not in others
    )
    if not names:
        raise InputError(f"There are no meshes below {in_dir}. Known: {' '.join(_SUFFIXES)}")
    return names


def _meshes(folder: Path, avoided: frozenset[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in avoided:
        return
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
        folders = {path for path in paths if path.is_dir()}
    except OSError:
        yield folder  # so that it gets a line in the report
        return
    for path in paths:
        if path in folders:
            yield from _meshes(path, avoided | {real})
        elif format_suffix(path) in _SUFFIXES:
            yield path


def options_for_each(
    operation: Operation, given: dict[str, Any], inputs: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """A folder that is given as a further source stands for its mesh of each input's name."""
    options = {name: dict(given) for name in inputs}
    for key, setting in operation.settings.described().items():
        paths = [Path(path) for path in given[key] or ()] if setting.kind == "source" else []
        for folder in filter(Path.is_dir, paths):
            meshes = {
                _stem(path.relative_to(folder).as_posix()): path
                for path in sorted(_meshes(folder, frozenset()))
            }
            for name in inputs:
                if not (mesh := meshes.get(_stem(name))):
                    raise InputError(
                        f"{folder} has no mesh named like {name}, for {setting.option}."
                    )
                options[name][key] = [
                    str(mesh) if path == str(folder) else path for path in options[name][key]
                ]
    return options


def name_outputs(
    inputs: Sequence[str], suffix: str, earlier: dict[str, report.Record]
) -> dict[str, str]:
    """A name of its own for each, on file systems that ignore case too. Given names are kept."""
    taken = {_key(str(folder)) for name in inputs for folder in PurePosixPath(name).parents}
    outputs = {}
    for name, record in earlier.items():
        output = str(record.get("output"))
        is_beside = Path(output).parent == Path(name).parent
        if is_beside and output.endswith(suffix) and _key(output) not in taken:
            outputs[name] = output
            taken.add(_key(output))
    new = [name for name in inputs if name not in outputs]
    claims = Counter(_key(_stem(name)) for name in new)
    for name in new:
        output, number = _stem(name) + suffix, 1
        if claims[_key(_stem(name))] > 1 or _key(output) in taken:
            output = name if name.endswith(suffix) else name + suffix
        while _key(output) in taken:
            number += 1
            output = f"{name}.{number}{suffix}"
        outputs[name] = output
        taken.add(_key(output))
    return {name: outputs[name] for name in inputs}


def refuse_overwriting(sources: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Links can lead from one folder into the other."""
    real = {os.path.realpath(source) for source in sources}
    for output in outputs:
        if os.path.realpath(output) in real:
            raise InputError(f"{output} is also an input, through a link. Choose another OUT_DIR.")


def _stem(name: str) -> str:
    packed = name.lower().endswith(".gz")
    return name[: len(name) - len(format_suffix(name)) - 3 * packed]


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
