"""Progress for the console and the menu: a dialog with Cancel, or lines without a window."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import qgis.utils
from qgis.core import QgsMessageLog, QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QProgressDialog


def say(text: str) -> None:
    """Print where there is somewhere to print, and log in any case."""
    QgsMessageLog.logMessage(text, "lobstergis", notifyUser=False)
    if sys.stdout is not None:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding))


class _Feedback(QgsProcessingFeedback):
    def __init__(self, dialog: QProgressDialog | None) -> None:
        super().__init__(False)
        self._dialog = dialog

    def setProgressText(self, text: str) -> None:
        if self._dialog:
            self._dialog.setLabelText(text)
        else:
            say(f"{text} ...")

    def pushInfo(self, text: str) -> None:
        say(text)

    def pushWarning(self, text: str) -> None:
        say(f"Warning: {text}")


@contextmanager
def waiting(given: QgsProcessingFeedback | None = None) -> Iterator[QgsProcessingFeedback]:
    """The caller's own feedback if there is one, or else ours."""
    if given is not None or qgis.utils.iface is None:
        yield _Feedback(None) if given is None else given
        return
    dialog = QProgressDialog("", "Cancel", 0, 100, qgis.utils.iface.mainWindow())
    dialog.setWindowTitle("lobstergis")
    # Modal, so that nothing can close the project or start a second job under this one.
    dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
    dialog.setAutoReset(False)
    dialog.setMinimumWidth(420)
    feedback = _Feedback(dialog)
    feedback.progressChanged.connect(lambda percent: dialog.setValue(int(percent)))
    dialog.canceled.connect(feedback.cancel)
    dialog.show()
    try:
        yield feedback
    finally:
        dialog.reset()
        dialog.deleteLater()
