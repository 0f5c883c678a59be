"""The ZIP archive of a 3MF. Only the members that bear on the geometry are ever unpacked."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from xml.parsers.expat import ExpatError

from wrapbench.errors import InputError
from wrapbench.io.formats.scenes.markup import tree_of
from wrapbench.io.limits import check_unpacking
from wrapbench.io.text.decoding import BLOCK_BYTES, TRUNCATED

MOST_UNPACKED = 2 << 30
_ALLOWANCE = 32 << 20  # bytes that an archive of any size may hold
_USUAL_ROOT = "3d/3dmodel.model"
_ENCRYPTED = "it is encrypted. Export it without encryption."
_ENCRYPTED_FLAG = 1


class Package:
    def __init__(self, data: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(BytesIO(data))
        except zipfile.BadZipFile:
            cause = f"the archive is cut short. {TRUNCATED}"
            raise InputError(cause if data.startswith(b"PK") else "it is no ZIP archive.") from None
        self._packed, self._unpacked = len(data), 0
        self.members = {_plain(member.filename): member for member in self._archive.infolist()}

    def root(self) -> str:
        """The name of the model file that holds the build."""
        named = list(self._targets("_rels/.rels", "/3dmodel"))
        models = [name for name in self.members if name.endswith(".model")]
        for name in [*named, _USUAL_ROOT, *(models if len(models) == 1 else ())]:
            if name in self.members:
                return name
        raise InputError("the archive holds no 3D model.")

    def model_named(self, path: str) -> str:
        if (name := _plain(path)) not in self.members:
            raise InputError(f"its model file {path!r} is missing from the archive.")
        return name

    def encrypted(self) -> set[str]:
        """The members that the extension for secure content has locked."""
        lists = [name for name in self.members if name.endswith(".rels")]
        return {target for name in lists for target in self._targets(name, "/encryptedfile")}

    def _targets(self, name: str, kind: str) -> Iterator[str]:
        with suppress(KeyError, InputError, ExpatError):
            for link in self.tree(name).iter("Relationship"):
                if link.get("Type", "").endswith(kind):
                    yield _plain(link.get("Target", ""))

    def tree(self, name: str) -> Element:
        return tree_of(b"".join(self.blocks(name)))

    def blocks(self, name: str, is_locked: bool = False) -> Iterator[bytes]:
        member = self.members[name]
        if is_locked or member.flag_bits & _ENCRYPTED_FLAG:
            raise InputError(_ENCRYPTED)
        if (size := self._unpacked + member.file_size) > MOST_UNPACKED:
            raise InputError(
                f"it unpacks to {size / 2**30:.1f} GiB, past the limit of "
                f"{MOST_UNPACKED >> 30} GiB. Export fewer parts."
            )
        check_unpacking(size, self._packed, _ALLOWANCE, "Export fewer parts.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks the others without a bound.
            raise InputError("it is not packed with Deflate, as 3MF requires. Pack it again.")
        self._unpacked = size
        try:
            # Python stops at the stated size, so a member that holds more fails its checksum.
            with self._archive.open(member) as file:
                while block := file.read(BLOCK_BYTES):
                    yield block
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError):
            raise InputError(
                f"the archive is damaged: {member.filename!r} does not match its checksum."
            ) from None


def _plain(name: str) -> str:
    """The names of members have any letter case, and may be escaped as in a URL."""
    return re.sub(r"^\.?/+", "", unquote(name).replace("\\", "/")).lower()
