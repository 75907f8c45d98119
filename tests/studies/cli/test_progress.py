from types import SimpleNamespace

from studies.cli import terminal


def lines_for(events, total, monkeypatch, capsys):
    """`events` are pairs of the seconds gone and the tasks done."""
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(terminal, "time", clock)
    with terminal.progress_bars() as tell:
        for now_s, done in events:
            clock.monotonic = lambda now_s=now_s: now_s
            tell("tasks", done, total)
    return capsys.readouterr().err.splitlines()


def test_redirected_progress_gives_the_time_left(monkeypatch, capsys):
    assert lines_for([(0, 0), (6, 0), (60, 1), (120, 2), (240, 4)], 4, monkeypatch, capsys) == [
        "tasks: 0/4 after 0:00:06",
        "tasks: 1/4 after 0:01:00, about 0:02:42 left",
        "tasks: 2/4 after 0:02:00, about 0:02:00 left",
        "tasks: 4/4 after 0:04:00",
    ]


def test_tasks_resumed_from_disk_do_not_shorten_the_time_left(monkeypatch, capsys):
    resumed = [(done / 90, done) for done in range(91)]
    assert lines_for([*resumed, (61, 91)], 100, monkeypatch, capsys) == [
        "tasks: 91/100 after 0:01:01, about 0:09:00 left"
    ]
