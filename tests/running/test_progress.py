from she.running import progress


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    clock = iter([0, 1, 6, 7, 12])
    with monkeypatch.context() as patch:
        patch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
        counter = progress.Progress(9)
        for _ in range(4):
            counter.advance()
            counter.show()
    counter.close()
    assert capsys.readouterr() == ("  cell 2 of 9, 6 s\n  cell 4 of 9, 12 s\n", "")
