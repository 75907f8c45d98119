"""Run many independent tasks on any number of workers, with the same results, and resume after a stop.

    def one_batch(study, feeder, first_sample, count):        # at the top level of a module
        return {"passed": [...], "notices": [...]}            # anything that JSON can hold

    journal = Journal.for_results(out)                        # None saves nothing
    tasks = (Task(one_batch, study, (first, 10), label=first) for first in range(0, 100, 10))
    for outcome in run_tasks(tasks, total=10, workers=workers, scheduler=scheduler, journal=journal):
        ...                                                   # outcome.label, and outcome.value or outcome.error
    results.save(out)
    journal.discard()                                         # only if no task failed

Feeders and input files are read here and sent with each task, so workers need no shared disk. A saved result is
reused only if the function, its arguments, the study, the versions and the content of every input are the same.
"""

from studies.execution.estimates import announce
from studies.execution.executors import check_workers
from studies.execution.fleet import expand_feeders
from studies.execution.journal import Journal
from studies.execution.running import run_tasks
from studies.execution.tasks import Outcome, Task, failure_reason

__all__ = [
    "Journal",
    "Outcome",
    "Task",
    "announce",
    "check_workers",
    "expand_feeders",
    "failure_reason",
    "run_tasks",
]
