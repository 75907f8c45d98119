import studies


def test_the_papers_main_findings_hold(monkeypatch):
    # No claim is about the network, and solving it again in pandapower would take most of the time.
    monkeypatch.setattr("studies.simulation.case_log.CaseLog.most_stressed", lambda _: None)
    found = studies.reproduce("zhou2020", quick=True)
    holds = found.comparison.set_index("claim")["holds"]
    main = holds.filter(regex="No home is worse off|jumps|Quotas|offer most")
    assert len(main) == 5 and main.all()
    assert all(figure.data for figure in found.figures().values())
