import gc

import numba
import numpy as np
from support import command, run_python

import distmoo as dm


def test_usual_runs_need_each_kernel_in_one_form_only():
    code = """
        import sys
        import distmoo as dm
        from distmoo.cli.compiling import small_runs
        from distmoo.kernels import Kernel

        Kernel.always_compile = True
        for run in small_runs().values():
            run()
        dm.minimize(dm.problems.get("rudolph"), dm.CellMapping(400), epsilon=0.1, workers=3)
        dm.minimize(dm.problems.get("dtlz2", n=5), dm.CellMapping(6), workers=3)
        dm.minimize(dm.problems.get("zdt1"), dm.NSGA2(), 40_000)
        modules = [module for name, module in list(sys.modules.items()) if name.startswith("distmoo.")]
        kernels = {each.compiled for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
        assert sum(len(each.signatures) for each in kernels) > 30
        print([each for each in kernels if len(each.signatures) > 1])
    """
    assert run_python(code).strip() == "[]"


def test_compile_spares_a_first_run_its_pause(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = """
        import sys, distmoo as dm
        from distmoo.kernels import Kernel
        Kernel.always_compile = True
        sys.stderr = sys.stdout
        dm.minimize(dm.Problem(lambda x: (x[0], -x[0], 0), [(0, 1)], constraints=1), dm.DMS(), 30)
    """
    assert "first use" in run_python(code, env={"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    said = run_python("from distmoo.cli.main import main; main(['compile', 'dms', 'sampling'])", env=cache)
    assert "for dms" in said and "for sampling" in said
    assert "first use" not in run_python(code, env=cache)


def test_compile_names_a_misspelt_method(capsys):
    code, out, errors = command(capsys, "compile", "dms", "nsga-2")
    assert (code, out) == (2, "") and "'nsga-2'" in errors and "nsga2" in errors


def test_an_argument_that_a_compiled_objective_keeps_is_not_freed():
    kept = []

    def keep(x):
        kept.append(x)

    @numba.njit
    def objective(x):
        with numba.objmode():
            keep(x)
        return x[0], -x[0]

    dm.minimize(dm.Problem(objective, [(0, 50_000)]), dm.CellMapping(50_000), workers=1)
    gc.collect()
    assert len(kept) == 50_000 and (np.ravel(kept) % 1 == 0.5).all()
