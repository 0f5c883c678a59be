"""What is remembered from one run to the next."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from wrapbench.errors import InputError
from wrapbench.io.paths import atomic_path

Value = TypeVar("Value")
_MOST_RECENT = 8


class Preferences:
    """Kept in a JSON file, or with no path only in memory. A damaged file counts as empty."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._values: dict[str, Any] = {}
        if path is not None:
            with suppress(OSError, ValueError, TypeError):
                self._values = dict(json.loads(path.read_text("utf-8")))

    @classmethod
    def of_user(cls) -> "Preferences":
        if chosen := os.environ.get("WRAPBENCH_SETTINGS"):
            return cls(Path(chosen))
        with suppress(RuntimeError):  # with no home, platformdirs raises or leaves the "~" in
            if (usual := platformdirs.user_config_path("wrapbench", appauthor=False)).is_absolute():
                return cls(usual / "workbench.json")
        return cls(None)

    def get(self, name: str, default: Value) -> Value:
        value = self._values.get(name)
        return value if isinstance(value, type(default)) else default

    def update(self, **values: Any) -> None:
        self._values.update(values)
        if self._path is not None:
            with suppress(OSError, InputError):  # a read-only home is no reason to stop working
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with atomic_path(self._path) as partial:
                    partial.write_text(json.dumps(self._values, indent=2), "utf-8")

    @property
    def recent(self) -> list[list[str]]:
        """The files of each recent scene, the newest first."""
        scenes: list[Any] = self.get("recent", [])
        return [list(map(str, files)) for files in scenes if isinstance(files, list) and files]

    def add_recent(self, files: tuple[Path, ...]) -> None:
        names = list(map(str, files))
        others = [scene for scene in self.recent if scene != names]
        self.update(recent=[names, *others][:_MOST_RECENT], folder=str(files[0].parent))
