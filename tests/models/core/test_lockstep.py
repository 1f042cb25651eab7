from wearcast.models.core import lockstep


def test_each_stage_is_taken_for_a_group_before_the_next_and_results_keep_their_order(monkeypatch):
    monkeypatch.setattr(lockstep, "TOGETHER", 2)
    taken = []

    def work(name, stages):
        for stage in range(stages):
            taken.append(f"{name}{stage}")
            yield
        return name

    assert list(lockstep.in_lockstep(map(work, "abc", (3, 1, 2)))) == list("abc")
    assert taken == ["a0", "b0", "a1", "a2", "c0", "c1"]
