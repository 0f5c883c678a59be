"""The forms of the operations that take the place of the input. Those that are no way to a solid
are folded away, and have a button each."""

from collections.abc import Collection
from functools import partial

from qtpy.QtWidgets import QWidget

from wrapbench.operations.base.settings import FILE_KINDS, Setting
from wrapbench.operations.registry import OPERATIONS, Operation
from wrapbench.workbench.controls.fields import Field, commit_all
from wrapbench.workbench.controls.folds import Folds
from wrapbench.workbench.controls.forms import Form
from wrapbench.workbench.controls.widgets import button, column
from wrapbench.workbench.work.session import Session


class MendingPage(QWidget):
    def __init__(self, session: Session, ways: Collection[str]) -> None:
        super().__init__()
        self._session = session
        self.forms = {name: self._form(OPERATIONS[name]) for name in session.steps}
        self.buttons = {
            name: button(name.capitalize(), OPERATIONS[name].purpose, partial(self.run, name))
            for name in self.forms
            if name not in ways
        }
        for name, each in self.buttons.items():
            self.forms[name].layout().addWidget(each)
        self.folds = Folds({name.capitalize(): self.forms[name] for name in self.buttons})
        own = [each for name, each in self.forms.items() if name in ways]
        self.setLayout(column(*own, self.folds, spacing=10))
        session.changed.connect(self._display)

    def run(self, name: str) -> None:
        if not commit_all(self.forms[name]):
            return
        if (missing := self._missing(name)) is None:
            self._session.mend(name)
            return
        self.ask(name)
        wanted = "a file" if missing.kind in FILE_KINDS else "a value"
        self._session.fail(f"{name.capitalize()} needs {wanted} in {missing.label}. {missing.help}")

    def ask(self, name: str) -> None:
        """Open a step's form, with the focus on what it lacks."""
        self.folds.open(self.forms[name])
        if (missing := self._missing(name)) is not None:
            self.forms[name].controls[missing.name].setFocus()

    def _missing(self, name: str) -> Setting | None:
        step = self._session.steps[name]
        required = (each for each in step.described().values() if each.required)
        return next((each for each in required if getattr(step, each.name) is None), None)

    def _form(self, operation: Operation) -> Form:
        take = partial(self._session.change_step, operation.name)
        hint = operation.details or operation.purpose
        made = Form(operation.settings.described().values(), take, hint)
        for field in made.findChildren(Field):
            field.entered.connect(partial(self.run, operation.name))
        return made

    def _display(self) -> None:
        for name, each in self.forms.items():
            each.display(self._session.steps[name])
            if name in self.buttons:
                self.buttons[name].setEnabled(self._session.model is not None)
            else:
                each.setVisible(name == self._session.way)
