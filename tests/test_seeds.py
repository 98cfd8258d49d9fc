from irslab.seeds import generator


def test_a_generator_depends_on_the_seed_and_the_task_and_nothing_else():
    tasks = [(0, "noise", 1), (0, "noise", 2), (1, "noise", 1), (0, "noise1"), (0, 1, "noise")]
    assert len({generator(*task).random() for task in tasks * 2}) == len(tasks)
