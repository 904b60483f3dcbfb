import subprocess
import sys

import pytest

from urbanmorph_gis import kernels, progress


def test_the_first_compile_is_announced_and_the_next_run_uses_the_cache(tmp_path):
    script = (
        "from urbanmorph_gis import progress; from urbanmorph_gis.graph.csr import Graph, components\n"
        "progress.Listener.note = lambda self, message: print(message)\n"
        "components(Graph.from_pairs(2, [0], [1]))"
    )
    environment = {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert (first.count(b"Compiling"), second) == (1, b"")


def test_chunks_come_in_order_with_progress_and_stop_on_an_interrupt():
    heard, started = [], []

    class Interrupting(progress.Listener):
        def progress(self, label, done, total):
            heard.append(done)
            if done == 30:
                raise KeyboardInterrupt

    def work(start, stop):
        started.append(start)
        return start

    results = []
    with progress.listening(Interrupting()), pytest.raises(KeyboardInterrupt):
        results.extend(kernels.parallel_chunks(work, 100_000, 10, "Counting"))
    assert (heard, results) == ([0, 10, 20, 30], [0, 10, 20])
    assert len(started) <= 3 + 3 * kernels.thread_count()
