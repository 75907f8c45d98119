"""Stream tasks through an executor, saving each as it ends and giving them back in order."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any

from studies.execution.executors import Executor, open_executor
from studies.execution.jobs import Job, Packer, Reply
from studies.execution.journal import Journal
from studies.execution.tasks import Outcome, Task

_MOST_AHEAD = 32
"""For each slot, how many outcomes may wait in memory behind one slow task."""


def run_tasks(
    tasks: Iterable[Task],
    *,
    total: int,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Outcome]:
    """An outcome for each task, in the tasks' order. A task that fails harms no other, and is never saved.

    Parameters
    ----------
    tasks : iterable of Task
        Drawn only as workers come free, so a generator of any length will do.
    total : int
        How many tasks there are, for `progress` and to start no more workers than that.
    workers : int, optional
        How many local processes; by default one for each core. One means this process.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    journal : Journal, optional
        Where finished tasks are saved, and looked for.
    progress : callable, optional
        Told how many tasks have ended, and `total`.
    """
    tell = progress or (lambda *_: None)
    with closing(open_executor(workers, scheduler, total)) as executor:
        flow = _Flow(executor, journal, lambda ended: tell(ended, total))
        tell(0, total)
        for task in tasks:
            flow.add(task)
            yield from flow.ready()
            while flow.is_full():
                flow.wait()
                yield from flow.ready()
        while flow.running:
            flow.wait()
            yield from flow.ready()


class _Flow:
    """The tasks that have been drawn and not yet given back."""

    def __init__(self, executor: Executor, journal: Journal | None, tell: Callable[[int], None]) -> None:
        self._executor, self._journal, self._tell, self._packer = executor, journal, tell, Packer()
        self.running: dict[int, tuple[Any, str]] = {}
        self._ended: dict[int, Outcome] = {}
        self._drawn = self._given = 0

    def add(self, task: Task) -> None:
        number, self._drawn = self._drawn, self._drawn + 1
        job = self._packer.pack(task)
        if not isinstance(job, Job):
            self._end(number, task.label, job)
        elif self._journal and (saved := self._journal.read(job.fingerprint)) is not None:
            self._end(number, task.label, Reply(saved), resumed=True)
        else:
            self.running[number] = task.label, job.fingerprint
            self._executor.start(number, job)

    def is_full(self) -> bool:
        slots = self._executor.slots
        return len(self.running) >= slots or len(self._ended) >= _MOST_AHEAD * slots

    def wait(self) -> None:
        number, reply = self._executor.next_reply()
        label, fingerprint = self.running.pop(number)
        if self._journal and reply.answer is not None:
            self._journal.write(fingerprint, reply.answer)
        self._end(number, label, reply)

    def ready(self) -> Iterator[Outcome]:
        while self._given in self._ended:
            self._given += 1
            yield self._ended.pop(self._given - 1)

    def _end(self, number: int, label: Any, reply: Reply, resumed: bool = False) -> None:
        value = None if reply.answer is None else json.loads(reply.answer)
        self._ended[number] = Outcome(label, value, reply.error, resumed, reply.is_bad_input)
        self._tell(self._given + len(self._ended))
