"""The helper processes of a run with several jobs."""

import queue
import threading
from collections import deque
from collections.abc import Callable

from tas_bench._base.helper import Helper, HelperLostError
from tas_bench._campaign.alone import Diary, Order
from tas_bench._model.plan import PlannedTest
from tas_bench._model.summary import Summary

_LAST_WORDS_S = 5.0
Answer = tuple[PlannedTest | None, Diary | HelperLostError]
"""With no test, it is of a helper that could not start."""


class Crew:
    """Hands out the tests in order. Each helper has a thread here, which only waits for it."""

    def __init__(self, orders: list[Order], ends_the_run: Callable[[Summary], bool]) -> None:
        self.answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._orders, self._ends_the_run = deque(orders), ends_the_run
        self._lock = threading.Lock()
        self._helpers: list[tuple[Helper, threading.Thread]] = []
        self._busy: set[Helper] = set()

    def hire(self, count: int, worker: bytes) -> None:
        for _ in range(count):
            try:
                helper = Helper()
            except OSError as error:
                self.answers.put((None, HelperLostError(str(error))))
                return
            thread = threading.Thread(target=self._keep_busy, args=(helper, worker), name="helper", daemon=True)
            self._helpers.append((helper, thread))
            thread.start()

    def next_order(self, helper: Helper | None = None) -> Order | None:
        with self._lock:
            if not self._orders:
                return None
            if helper is not None:
                self._busy.add(helper)
            return self._orders.popleft()

    def begin_no_more(self) -> None:
        with self._lock:
            self._orders.clear()

    @property
    def has_more_to_tell(self) -> bool:
        with self._lock:
            return bool(self._busy) or not self.answers.empty()

    def dismiss(self) -> list[Answer]:
        """Interrupts whoever is at work. Returns what they said, once no helper is left."""
        with self._lock:
            self._orders.clear()
            busy = set(self._busy)
        for helper in busy:
            helper.interrupt()
        for helper, thread in self._helpers:
            thread.join(_LAST_WORDS_S if helper in busy else 0)
        said = [self.answers.get() for _ in range(self.answers.qsize())]
        for helper, thread in self._helpers:
            helper.end()
            thread.join()
        return said

    def _keep_busy(self, helper: Helper, worker: bytes) -> None:
        order = None
        try:
            helper.begin(worker)
            while order := self.next_order(helper):
                diary: Diary = helper.ask(order)
                if any(method == "run_finished" and self._ends_the_run(*about) for method, about in diary.news):
                    self.begin_no_more()
                self._hand_in(helper, (order.test, diary))
        except HelperLostError as error:
            if order is not None:
                self.begin_no_more()
            self._hand_in(helper, (order.test if order else None, error))

    def _hand_in(self, helper: Helper, answer: Answer) -> None:
        with self._lock:
            self.answers.put(answer)
            self._busy.discard(helper)
