"""The callback interface for the progress of a run."""


class Listener:
    """Receives notes and progress. This base class ignores both."""

    def note(self, text: str) -> None:
        pass

    def progress(self, done: float, detail: str) -> None:
        """Report that the fraction `done` of the shots, or of the probability, has finished."""
