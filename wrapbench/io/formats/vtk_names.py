"""The names of arrays in VTK's files.

Its XML writers do not escape them, and its legacy writers take them for format strings, which can
abort the process. So VTK is given stand-ins, whatever its release does about that.
"""

import hashlib
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from vtkmodules.vtkCommonDataModel import vtkDataSet, vtkMultiBlockDataSet

from wrapbench.errors import InputError
from wrapbench.io.text.names import from_xml, xml_attribute

_PLAIN = re.compile(r"[\w.+:-]{1,99}", re.ASCII)
_STAND_IN = re.compile(rb"wrapbench-[0-9a-f]{32}")
_LONGEST_IN_LEGACY = 255  # bytes of a word that its reader takes


def hide_names(dataset: Any, is_legacy: bool) -> Callable[[bytes], bytes]:
    """Give a shallow copy names that are safe. The function puts the true ones into its file."""
    hidden: dict[bytes, bytes] = {}

    def stand_in(name: str | bytes) -> str:
        if isinstance(name, str) and _PLAIN.fullmatch(name):
            return name
        spelled = (_legacy_word(name) if is_legacy else xml_attribute(name)).encode()
        word = f"wrapbench-{hashlib.sha256(spelled).hexdigest()[:32]}"
        hidden[word.encode()] = spelled
        return word

    _rename_arrays(dataset, stand_in)
    return lambda data: _STAND_IN.sub(lambda at: hidden.get(at[0], at[0]), data) if hidden else data


def _legacy_word(name: str | bytes) -> str:
    if len(word := quote(name, safe="!#$&'()*+,/:;<=>?@[\\]^`{|}")) > _LONGEST_IN_LEGACY:
        raise InputError(
            f"the name {name!r} is too long for .vtk. Shorten it, or use .vtp or .vtu."
        )
    return word


def restore_names(data: Any) -> None:
    """Those of the blocks and arrays that VTK has read, with characters that XML cannot hold."""
    if isinstance(data, vtkDataSet):
        _rename_arrays(data, lambda name: from_xml(name) if isinstance(name, str) else name)
    elif isinstance(data, vtkMultiBlockDataSet):
        for index in range(data.GetNumberOfBlocks()):
            restore_names(data.GetBlock(index))
            if isinstance(name := (notes := data.GetMetaData(index)).Get(data.NAME()), str):
                notes.Set(data.NAME(), from_xml(name))


def _rename_arrays(dataset: Any, rename: Callable[[Any], Any]) -> None:
    """And their components. Order and roles stay, and so do the arrays that others may share."""
    for data in dataset.GetPointData(), dataset.GetCellData(), dataset.GetFieldData():
        arrays = [data.GetAbstractArray(index) for index in range(data.GetNumberOfArrays())]
        renamed = [_renamed(array, rename) for array in arrays]
        if all(new is old for new, old in zip(renamed, arrays, strict=True)):
            continue
        has_roles = data.IsA("vtkDataSetAttributes")
        roles = [
            data.IsArrayAnAttribute(index) if has_roles else -1 for index in range(len(arrays))
        ]
        data.Initialize()
        for array, role in zip(renamed, roles, strict=True):
            index = data.AddArray(array)
            if role >= 0:
                data.SetActiveAttribute(index, role)


def _renamed(array: Any, rename: Callable[[Any], Any]) -> Any:
    components = range(array.GetNumberOfComponents() if array.HasAComponentName() else 0)
    old = [array.GetName(), *map(array.GetComponentName, components)]
    if (new := [name and rename(name) for name in old]) == old:
        return array
    (copy := array.NewInstance()).DeepCopy(array)
    copy.SetName(new[0])
    for component, name in enumerate(new[1:]):
        if name:
            copy.SetComponentName(component, name)
    return copy
