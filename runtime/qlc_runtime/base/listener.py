"""The callback interface for the progress of a run."""


class Listener:
    """Receives notes and progress. This base class ignores both."""

    def note(self, text: str) -> None:
        pass

    def progress(self, done: float, detail: str) -> None:
        """Report that the fraction `done` of the shots, or of the probability, has finished."""


class PartOfRun(Listener):
    """Passes on the progress of one of several equal parts as that of the whole."""

    def __init__(self, whole: Listener, number: int, count: int) -> None:
        self._whole, self._number, self._count = whole, number, count

    def note(self, text: str) -> None:
        self._whole.note(text)

    def progress(self, done: float, detail: str) -> None:
        self._whole.progress((self._number + done) / self._count, detail)
