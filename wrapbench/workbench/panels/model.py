"""What is open: its name, size, unit and faces."""

from qtpy.QtWidgets import QWidget

from wrapbench.errors import counted
from wrapbench.workbench.controls.fields import Field, decimal
from wrapbench.workbench.controls.widgets import column, form, holder, label, say, yielding
from wrapbench.workbench.work.session import Session


class ModelPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.name, self.facts = yielding(label("", "title")), label("", "hint", wrap=True)
        self.tolerance = Field(
            "0.0067%",
            "How far the faces may lie from the STEP file's true surface: model units, or a "
            "percentage. A change reads the file again.",
            lambda text: session.retessellate(decimal(text) or None),
        )
        self._step_only = holder(form(("Tessellation", self.tolerance)))
        self.setLayout(column(self.name, self.facts, self._step_only, spacing=3))
        session.changed.connect(self._display)

    def _display(self) -> None:
        model = self._session.model
        self.name.setText("No model" if model is None else model.origin.title)
        self._step_only.setVisible(model is not None and model.origin.has_step)
        if model is None:
            say(self.facts, "")
            return
        soup, mesh = model.soup, model.soup.mesh
        kinds = {
            "face": mesh.n_cells - mesh.n_lines - mesh.n_verts,
            "line": mesh.n_lines,
            "point": mesh.n_verts,
        }
        cells = ", ".join(counted(count, kind) for kind, count in kinds.items() if count)
        size = " \N{MULTIPLICATION SIGN} ".join(f"{side:.4g}" for side in soup.high - soup.low)
        unit = f"unit: {model.frame.unit}" if soup.symbol else "no unit declared"
        lines = (
            f"{size} {soup.symbol}",
            f"Diagonal {soup.diagonal:.4g}, {unit}"
            + f", {model.frame.up} up" * bool(model.frame.up),
            f"{cells}, {model.state}",
        )
        say(self.facts, "\n".join(lines))
        self.name.setToolTip("\n".join(map(str, model.origin.files)))
        self.facts.setToolTip(f"From {model.position(soup.low)} to {model.position(soup.high)}")
        self.tolerance.display(model.origin.tolerance or "")
