"""A kernel gives the same as Python and compiled, and is compiled when that pays."""

import collections
import copy
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import output_of, run_python, start_python

import distmoo as dm
from distmoo.cli.compiling import small_runs
from distmoo.kernels import Kernel

EVERY_METHOD = """
    import hashlib, numba, numpy as np, distmoo as dm
    from cases import CASES
    from distmoo.kernels import Kernel

    Kernel.always_compile = True

    def objective(x):
        fails = 0.2 < x[0] < 0.3
        return x[0] * x[0] + x[1] * x[1], np.nan if fails else (x[0] - 1) * (x[0] - 1) + abs(x[1]), x[1] - 1

    problem = dm.Problem(objective, [(-2, 2)] * 2, constraints=1)
    for name, case in CASES.items():
        result = case.solve(problem)
        print(name, len(result.X) > 0, result.n_evaluations, hashlib.md5(result.X.tobytes()).hexdigest())
    for stated in dm.problems.get("rudolph"), dm.Problem(numba.njit(objective), [(-2, 2)] * 2, constraints=1):
        print(dm.minimize(stated, dm.CellMapping(12)).X.tolist())
"""


def test_every_method_finds_the_same_points_without_numba():
    compiled, interpreted = (run_python(EVERY_METHOD, env={"NUMBA_DISABLE_JIT": off}) for off in "01")
    assert compiled.splitlines() == interpreted.splitlines() and "False" not in compiled


def test_every_built_in_problem_has_its_values_without_numba():
    code = """
        import numpy as np, distmoo as dm
        for name in dm.problems.names():
            print(dm.minimize(dm.problems.get(name), dm.NSGA2(8), 8, seed=1).n_failed)
    """
    assert run_python(code, env={"NUMBA_DISABLE_JIT": "1"}).split() == ["0"] * len(dm.problems.names())


def leaves(thing):
    return [leaf for item in thing for leaf in leaves(item)] if isinstance(thing, tuple) else [thing]


@pytest.fixture
def compared(monkeypatch):
    """Runs the first calls of each kernel both ways, and counts them."""
    calls = collections.Counter()

    def call(kernel, *arguments):
        calls[kernel] += 1
        if calls[kernel] > 3:
            return kernel.compiled(*arguments)
        copies = copy.deepcopy(arguments)
        expected = kernel.interpret(*copies)
        found = kernel.compiled(*arguments)
        for ours, theirs in zip(leaves((found, arguments)), leaves((expected, copies)), strict=True):
            np.testing.assert_array_equal(ours, theirs, kernel.__name__, strict=True)
        return found

    monkeypatch.setattr(Kernel, "__call__", call)
    return calls


def test_each_kernel_gives_the_same_as_python(compared):
    for run in small_runs().values():
        run()
    assert len(compared) > 35


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("size", [0, 1e-310, 1e300])
def test_they_also_agree_on_extreme_values_and_mixed_variables(compared, k, size):
    def objective(x):
        return [size * np.sin(3 * x[0] + i * x[1] + x[2]) if x[0] < 0.8 else np.nan for i in range(k)]

    problem = dm.Problem(objective, [(0, 1), dm.Integer(0, 3), dm.Choice(["a", "b"])], k)
    for method in dm.CellMapping(7), dm.NSGA2(9), dm.NSGA3(12), dm.MOEAD(10), dm.MOPSO(9), dm.MODE(9):
        compared.clear()
        with np.errstate(all="ignore"):
            dm.minimize(problem, method, 60, seed=1)
        assert compared


@pytest.fixture
def total(tmp_path):
    """Calls a kernel in a new process. Gives its result, how it ran, and whether a pause was announced."""
    package = shutil.copytree(
        Path(dm.__file__).parent, tmp_path / "distmoo", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "outer.py").write_text(
        "from distmoo.kernels import kernel\nfrom distmoo.inner import scaled\n"
        "@kernel\ndef total(a): return scaled(len(a))"
    )
    (package / "inner.py").write_text(
        "from distmoo.kernels import helper\nfrom distmoo.constant import FACTOR\n"
        "@helper\ndef scaled(x): return FACTOR * x"
    )

    def start(length, factor=1, before=""):
        (package / "constant.py").write_text(f"FACTOR = {factor}")
        script = f"""
            import itertools, resource, time, numba, numpy as np
            {before}
            from distmoo.kernels import Kernel
            from distmoo.outer import total
            said = []
            Kernel.on_compiling.append(lambda: said.append("announced"))
            found = total(np.empty({length}))
            hits = total.compiled.stats.cache_hits
            print(found, "loaded" if hits else "compiled" if total.compiled.signatures else "python", *said)
        """
        environment = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return start_python(script, cwd=tmp_path, env=environment)

    return lambda *arguments, **options: output_of(start(*arguments, **options)).strip()


LARGE = 10**7


def test_only_a_large_job_compiles_and_then_a_small_one_profits(total):
    assert [total(2), total(LARGE), total(2)] == ["2 python", f"{LARGE} compiled announced", "2 loaded"]


def test_another_kind_of_cpu_starts_afresh(total):
    other = "numba.config.CPU_NAME = 'generic'; numba.config.CPU_FEATURES = ''"
    assert [total(LARGE), total(2, before=other)] == [f"{LARGE} compiled announced", "2 python"]


def test_small_runs_add_up_until_compiling_pays(total):
    slow_clock = "time.thread_time = itertools.count(0, 60).__next__"
    assert [total(2, before=slow_clock), total(2)] == ["2 python", "2 compiled announced"]


def test_a_changed_constant_a_full_disk_and_a_damaged_file_are_compiled_again(total, tmp_path):
    full_disk = "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert total(LARGE) == f"{LARGE} compiled announced"
    assert total(LARGE, 3, full_disk) == total(LARGE, 3) == f"{3 * LARGE} compiled announced"
    (data,) = (tmp_path / "cache").rglob("*.nbc")
    data.write_bytes(b"damaged")
    assert total(LARGE, 3) == f"{3 * LARGE} compiled"
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert [total(LARGE, 3), total(2, 3)] == [f"{3 * LARGE} compiled announced", "6 loaded"]


@pytest.mark.parametrize(
    "obstacle",
    [
        "del numba.core.caching.IndexDataCacheFile._load_index",
        "import tempfile; tempfile.TemporaryFile = lambda dir: open(dir, 'w')",
    ],
    ids=["another numba", "no writable place"],
)
def test_without_a_cache_a_kernel_is_compiled_anew(total, tmp_path, obstacle):
    assert total(LARGE, before=obstacle) == f"{LARGE} compiled announced"
    assert not list(tmp_path.rglob("*.nb?"))
