import errno
import inspect
import itertools
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import caco
import numpy as np
import pytest
from scipy import sparse

MATRIX = [[1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1], [0, 1, 1, 1]]
DENSE = np.random.default_rng(0).integers(0, 2, (32, 32))


def computed(schedule):
    """The matrix that the steps compute."""
    values = list(np.eye(schedule.columns, dtype=int))
    for a, b in schedule.steps:
        values.append(values[a] ^ values[b])
    zeros = [0] * schedule.columns
    return [zeros if output is None else values[output].tolist() for output in schedule.outputs]


def test_a_searched_scheme_is_stored_and_runs(tmp_path):
    path = tmp_path / "caco.table"
    wide, narrow = caco.search([(4, 2, 4), [3, 2, 3]], effort=1, table=path)
    assert (wide.k, wide.m, wide.w, narrow.k) == (4, 2, 4, 3)
    assert computed(wide.schedule) == wide.bit_matrix
    assert wide.xors == len(wide.schedule.steps) < np.sum(wide.bit_matrix) - 8
    assert np.shape(wide.coefficients) == (2, 4)

    table = caco.Table.load(path)
    assert [scheme.id for scheme in table] == [narrow.id, wide.id]
    assert (table.by_id(wide.id).spec, table.get(9, 9, 9)) == (wide.spec, None)
    codecs = [caco.Codec(wide), caco.Codec(wide.spec), caco.Codec("rs k=4 m=2", table=str(path))]
    assert {codec.scheme_id for codec in codecs} == {wide.id}
    shards = codecs[0].encode(bytes(range(256)) * 9)
    assert all(codec.verify(shards) for codec in codecs)

    caco.Table.shipped().save(path)
    assert len(caco.Table.load(path)) >= len(caco.Table.shipped()) > 2
    assert caco.Table.load(path).by_id(wide.id) is not None


def test_a_seed_decides_the_result_on_any_number_of_threads():
    one, three = (caco.search([(4, 3, 3)], effort=1, seed=5, threads=n)[0] for n in (1, 3))
    assert (one.id, one.schedule.steps) == (three.id, three.schedule.steps)


def test_a_search_can_keep_the_matrix_of_a_table():
    shipped = caco.Table.shipped()
    [kept] = caco.search([(4, 3, 4)], effort=1, starting_from=shipped, keep_matrix=True)
    assert kept.id == shipped.get(4, 3, 4).id


def test_a_released_table_opens():
    assert len(caco.Table.load(Path(__file__).parents[3] / "tests/data/table-2.table")) > 0


def test_every_form_of_a_matrix_gives_a_schedule_for_it(tmp_path):
    text = "1100\n1110\n1111\n0111\n"
    (tmp_path / "matrix.txt").write_text(text)
    arrays = [np.array(MATRIX, kind) for kind in (bool, np.uint8, float)]
    arrays += [sparse.coo_matrix(MATRIX), sparse.dok_array(arrays[1])]
    for form in [MATRIX, text, text.split(), tmp_path / "matrix.txt", *arrays]:
        schedule = caco.schedule(form, heuristic="optimal")
        assert (schedule.xors, schedule.heuristic, computed(schedule)) == (4, "optimal", MATRIX)


def test_a_format_can_be_named():
    with pytest.warns(UserWarning, match="highest"):
        [schedule] = caco.frontier("1 3\n2 3", input_format="ones-from-1", time=0.1)
    assert computed(schedule) == [[1, 0, 1], [0, 1, 1]]


def test_a_schedule_can_be_pickled():
    found = caco.schedule([*MATRIX, [0, 0, 0, 0]], heuristic="mw", time=0.1)
    copy = pickle.loads(pickle.dumps(found))
    assert (copy.steps, copy.outputs, copy.heuristic) == (found.steps, found.outputs, "mw")


def test_what_the_reader_assumes_is_a_warning():
    with pytest.warns(UserWarning, match="empty line"):
        caco.schedule("110\n101\n\n011\n111\n", time=0.1)


def test_depth_costs_xors():
    shallow = caco.schedule(MATRIX, depth=2, time=0.3)
    assert (shallow.xors, shallow.depth) == (5, 2)
    assert [it.xors for it in caco.frontier(MATRIX)] == [5, 4]


def test_a_search_goes_on_from_a_schedule_of_ones_own():
    own = caco.Schedule([[1, 1, 0], [1, 1, 1], [0, 0, 0]], [(0, 1), (1, 2), (0, 4)], [3, 5, None])
    assert (own.xors, own.heuristic) == (3, None)
    assert caco.schedule(computed(own), earlier=own, time=0.3).xors == 2


def test_progress_can_end_a_search_with_its_best_so_far():
    def stop(progress):
        assert 0 <= progress.done < 1
        if progress.xors is not None:
            raise StopIteration

    assert computed(caco.schedule(DENSE, time=3600, progress=stop)) == DENSE.tolist()
    assert caco.search([(10, 4, 4)], time=3600, progress=stop)[0].k == 10


def test_an_exception_in_progress_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        caco.schedule(DENSE, time=3600, progress=lambda _: 1 / 0)


def test_other_threads_run_during_a_search():
    started, answered = threading.Event(), threading.Event()

    def answer():
        started.wait()
        answered.set()

    def watch(_):
        if answered.is_set():
            raise StopIteration
        started.set()

    # With so long an interval, the other thread gets the GIL only if the search releases it.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=answer).start()
        caco.schedule(DENSE, time=30, progress=watch)
        assert answered.is_set()
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("call", ["search([(10, 4, 4)],", f"schedule({DENSE.tolist()},"], ids=len)
def test_ctrl_c_stops_a_search(call):
    # The callback is not Python code, so only the module itself can notice the signal.
    program = (
        "import caco, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"caco.{call} time=3600, progress=print)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-uc", program], **pipes) as child:
        try:
            assert child.stdout.readline().startswith("Progress(")
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: caco.search((10, 4, 4)), caco.ParameterError, "each shape"),
        (lambda: caco.search([(10, 4)]), caco.ParameterError, "each shape"),
        (lambda: caco.search([(20, 4, 4)]), caco.ParameterError, "17"),
        (lambda: caco.search([(3, 2, 3)], effort=0), caco.ParameterError, "effort"),
        (lambda: caco.search([(3, 2, 3)], effort=1, time=1), caco.ParameterError, "both"),
        (lambda: caco.search([(3, 2, 3)], time=float("nan")), caco.ParameterError, "seconds"),
        (lambda: caco.search([(3, 2, 3)], threads=10**6), caco.ParameterError, "threads"),
        (lambda: caco.search([(3, 2, 3)], progress=True), TypeError, "function"),
        (lambda: caco.schedule([]), caco.MatrixError, "empty"),
        (lambda: caco.schedule([1, 0]), caco.MatrixError, "not a list"),
        (lambda: caco.schedule([{0, 1}]), TypeError, "set"),
        (lambda: caco.schedule(None), TypeError, "None"),
        (lambda: caco.schedule(__file__), caco.MatrixError, "pathlib"),
        (lambda: caco.schedule(Path(__file__).parent), caco.FileError, "directory"),
        (lambda: caco.schedule("1", input_format="csv"), caco.ParameterError, "table"),
        (lambda: caco.schedule(sparse.eye(10**6)), caco.MatrixError, "4096"),
        (lambda: caco.search([(3, 2, 3)], table=""), caco.FileError, "names no file"),
        (lambda: caco.schedule([[1, 0], [1]]), caco.MatrixError, "row 1"),
        (lambda: caco.schedule([[1, 2]]), caco.MatrixError, "row 0 has 2 in column 1"),
        (lambda: caco.schedule(np.ones((2, 2, 1))), caco.MatrixError, "0 or 1"),
        (lambda: caco.schedule([itertools.repeat(1)]), caco.MatrixError, "4096"),
        (lambda: caco.schedule("10\n1x"), caco.MatrixError, "line 2"),
        (lambda: caco.schedule(MATRIX, depth=1), caco.ParameterError, "least"),
        (lambda: caco.schedule(MATRIX, heuristic="best"), caco.ParameterError, "anneal"),
        (lambda: caco.Schedule([[1, 1]], [], [0]), caco.ParameterError, "wrong"),
        (lambda: caco.Table.load(__file__), caco.TableError, "table"),
    ],
)
def test_a_wrong_call_raises_an_error_that_names_the_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_missing_file_is_an_os_error_too(tmp_path):
    for read in (caco.Table.load, caco.schedule):
        with pytest.raises(caco.FileError) as raised:
            read(tmp_path / "absent")
        assert isinstance(raised.value, OSError)
        assert (raised.value.errno, raised.value.filename) == (errno.ENOENT, f"{tmp_path}/absent")


def test_everything_public_has_a_docstring():
    for name in set(caco.__all__) - {"__version__"}:
        item = getattr(caco, name)
        members = (
            [it for key, it in vars(item).items() if key[0] != "_"] if inspect.isclass(item) else []
        )
        assert all(inspect.getdoc(it) for it in [item, *members]), name
