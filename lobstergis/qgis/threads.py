"""Processing runs jobs in the background, but only the main thread may touch the project."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

Result = TypeVar("Result")


class _Courier(QObject):
    sent = pyqtSignal(object, object)

    @pyqtSlot(object, object)
    def deliver(self, work: Callable[[], object], outcome: Future) -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)


def _is_main_thread() -> bool:
    return QThread.currentThread() == QCoreApplication.instance().thread()


def on_main_thread(work: Callable[[], Result]) -> Result:
    """Have the main thread do `work`, and wait for its result."""
    if _is_main_thread():
        return work()
    outcome: Future = Future()
    courier = _Courier()
    courier.moveToThread(QCoreApplication.instance().thread())
    courier.sent.connect(courier.deliver, Qt.ConnectionType.BlockingQueuedConnection)
    courier.sent.emit(work, outcome)
    courier.deleteLater()
    return outcome.result()


def keep_window_alive() -> None:
    """Let the window repaint and Cancel be heard, when the main thread is the one that waits."""
    if _is_main_thread():
        QCoreApplication.processEvents()
