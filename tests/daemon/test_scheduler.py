from gaitd.daemon.scheduler import Scheduler


def run(scheduler, **turns):
    for name, turn in turns.items():
        scheduler.add(name, turn)
    scheduler.close()
    scheduler.run()


def test_a_source_with_a_backlog_waits_behind_the_others():
    scheduler, order = Scheduler(), []

    def busy():
        order.append("busy")
        scheduler.wake(busy)
        return order.count("busy") < 3

    run(scheduler, busy=busy, calm=lambda: bool(order.append("calm")))
    assert order == ["busy", "calm", "busy", "busy"]


def test_a_silent_source_still_gets_turns(monkeypatch):
    monkeypatch.setattr("gaitd.daemon.scheduler.IDLE_S", 0.0)
    answers = [False, True]
    run(Scheduler(), silent=answers.pop)
    assert answers == []


def test_a_source_that_breaks_stops_no_other(caplog):
    answers = [False]
    run(Scheduler(), broken=[].pop, sound=answers.pop)
    assert answers == []
    assert "broken: recognition has stopped" in caplog.text
