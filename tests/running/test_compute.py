import numpy as np

from sweep.running.compute import cell_job
from sweep.running.jobs import new_stop_flag, work_through
from sweep.study.study import make_study


def test_jobs_overlap_but_never_more_than_four():
    # The first cell is chaotic, and outlasts all the others.
    beta = np.append(0.1, np.linspace(2, 3, 199))
    study = make_study("omnivory", axes={"beta": beta}, initial=[0.5, 0.3, 0.2], method="taylor")
    taken, finished, under_way = [], {}, []

    def jobs():
        for first in range(0, 200, 5):
            taken.append(first)
            under_way.append(len(taken) - len(finished))
            yield first, cell_job(study, np.arange(first, first + 5))

    for first, arrays, _ in work_through(jobs(), new_stop_flag()):
        finished[first] = arrays
    assert max(under_way) == 4 and sorted(finished) == taken and next(iter(finished)) != 0

    alone = iter([(0, cell_job(study, np.arange(200)))])
    for name, whole in next(work_through(alone, new_stop_flag()))[1].items():
        np.testing.assert_array_equal(np.concatenate([finished[n][name] for n in taken]), whole)
