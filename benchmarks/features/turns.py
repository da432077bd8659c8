"""Lets the servers take turns request by request, so that a noisy moment falls on all alike."""

from collections import deque
from threading import Condition, get_ident


class Turns:
    """Of the threads that have entered, one runs at a time, in the order of their asking."""

    def __init__(self) -> None:
        self._line: deque[int] = deque()
        self._moved = Condition()

    def __enter__(self) -> None:
        with self._moved:
            self._line.append(get_ident())
            self._moved.wait_for(lambda: self._line[0] == get_ident())

    def __exit__(self, *error: object) -> None:
        with self._moved:
            self._line.popleft()
            self._moved.notify_all()

    def pass_on(self) -> None:
        self.__exit__()
        self.__enter__()
