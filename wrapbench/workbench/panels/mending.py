"""The forms of the operations that take the place of the input. Those that are no way to a solid
are folded away, and have a button each."""

from collections.abc import Collection
from functools import partial

from qtpy.QtWidgets import QWidget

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
        if commit_all(self.forms[name]):
            self._session.mend(name)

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
