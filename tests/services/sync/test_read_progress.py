from concurrent.futures import Future

from dashboard.services.sync.call_pool import CallPool


def test_progress_is_the_share_of_this_phases_calls_that_have_finished(monkeypatch):
    # The test finishes each call itself, so no thread's timing matters.
    monkeypatch.setattr("concurrent.futures.ThreadPoolExecutor.submit", lambda *_: Future())
    shown = []
    calls = CallPool(None, lambda *progress: shown.append(progress))
    calls.phase("First", 0, 20)
    finished, carried_over = calls.start(str), calls.start(str)
    finished.set_result("")
    calls.result(finished)

    calls.phase("Second", 20, 100)
    for future in [carried_over, *(calls.start(str) for _ in range(3))]:
        future.set_result("")
        calls.result(future)

    assert shown == [("First", 10), *(("Second", percent) for percent in (40, 60, 80, 100))]
