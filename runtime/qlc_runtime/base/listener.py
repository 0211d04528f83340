"""The callback interface for the progress of a run."""


class Listener:
    """Receives notes and progress. This base class ignores both, and logs only what a user must not miss."""

    def note(self, text: str) -> None:
        pass

    def alert(self, text: str, severity: str = "warning") -> None:
        import logging

        logging.getLogger("qlc").warning("%s: %s", severity, text)

    def say(self, line: str) -> None:
        """Take a line from `trace` or `dump`."""

    def progress(self, done: float, detail: str) -> None:
        """Report that the fraction `done` of the shots, or of the probability, has finished."""


class _Forwarding(Listener):
    def __init__(self, whole: Listener) -> None:
        self._whole = whole

    def note(self, text: str) -> None:
        self._whole.note(text)

    def alert(self, text: str, severity: str = "warning") -> None:
        self._whole.alert(text, severity)

    def say(self, line: str) -> None:
        self._whole.say(line)

    def progress(self, done: float, detail: str) -> None:
        self._whole.progress(done, detail)


class PartOfRun(_Forwarding):
    """Passes on the progress of one of several equal parts as that of the whole."""

    def __init__(self, whole: Listener, number: int, count: int) -> None:
        super().__init__(whole)
        self._number, self._count = number, count

    def progress(self, done: float, detail: str) -> None:
        super().progress((self._number + done) / self._count, detail)


class WithoutRepeats(_Forwarding):
    """Passes on each note once, for a run whose parts all say the same."""

    def __init__(self, whole: Listener) -> None:
        super().__init__(whole)
        self._said = set[str]()

    def note(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            super().note(text)
