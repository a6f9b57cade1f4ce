"""Rows of whole numbers in a text file, with errors that name the line."""

from collections.abc import Iterator

from .._base.checks import shown

_JOE_KUO_HEADER = "d s a"
_MOST_COMMENTS = 1000


class NumberedLines:
    def __init__(self, name: str, lines: Iterator[str]) -> None:
        self.name, self.number = name, 1
        self.opening: list[str] = []  # The comments above the first number, in lower case.
        self._rows = self._read(lines)
        self._ahead: list[str] | None = None

    def _read(self, lines: Iterator[str]) -> Iterator[list[str]]:
        started = False
        for number, line in enumerate(lines, 1):
            content, _, comment = line.partition("#")
            words = content.split()
            if not started and " ".join(words[:3]).lower() == _JOE_KUO_HEADER:
                self.opening.append("soboljk")
            elif words:
                started, self.number = True, number
                yield words
            elif comment and not started and len(self.opening) < _MOST_COMMENTS:
                self.opening.append(comment.lower())

    def peek(self) -> list[str]:
        """The next row, which is empty at the end of the file."""
        self._ahead = self._ahead or next(self._rows, None)
        return self._ahead or []

    def take(self, what: str) -> list[int]:
        if not (words := self.peek()):
            raise self.error(f"the file ends here, without {what}")
        self._ahead = None
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) <= 20):
                raise self.error(
                    f"{shown(word)} is not a whole number of at most 20 digits; expected {what}"
                )
        return [int(word) for word in words]

    def take_one(self, what: str, least: int, most: int) -> int:
        row = self.take(what)
        if len(row) != 1 or not least <= row[0] <= most:
            raise self.error(
                f"found {shown(' '.join(map(str, row)))}; "
                f"expected {what}, one number from {least} to {most}"
            )
        return row[0]

    def finish(self, dimensions: int) -> None:
        if self.peek():
            raise self.error(f"there is more here than the {dimensions} dimensions of the header")

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.name}, line {self.number}: {cause}")
