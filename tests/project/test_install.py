"""The package works away from the checkout. Dependencies come from this environment, so no network is used."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import run_python

ROOT = Path(__file__).parents[2]


def run(*words, **options):
    subprocess.run(list(map(str, words)), check=True, capture_output=True, **options)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "distmoo", folder / "distmoo", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-m",
        "source",
        cwd=folder,
    )
    return folder


def install(what, target):
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        target,
        what,
    )
    return sorted(
        path.relative_to(target) for path in target.glob("distmoo/**/*") if "__pycache__" not in path.parts
    )


def test_a_wheel_and_a_git_url_install_the_same_working_package(source, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    assert install(next(tmp_path.glob("*.whl")), tmp_path / "site") == install(
        f"git+file://{source}", tmp_path / "git"
    )
    assert (tmp_path / "site/distmoo/jobs/job.sbatch").exists()
    code = """
        import distmoo, distmoo.cli.main
        print(distmoo.__file__)
        distmoo.cli.main.main("run rudolph --cells 200 --epsilon 0.15 --plot figure.png".split())
    """
    text = run_python(code, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")})
    assert (
        text.startswith(str(tmp_path / "site"))
        and "924 points" in text
        and (tmp_path / "figure.png").exists()
    )

    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.M | re.S)
    (tmp_path / "site/pandas.py").write_text("raise ImportError('It is not installed with distmoo.')")
    text = run_python("".join(blocks), cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")})
    assert "nm of oxide" in text and (tmp_path / "coating.html").exists()
