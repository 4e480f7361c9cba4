"""The cache of compiled kernels: never stale, safe to share, and only a miss when damaged."""

import pickle
import resource
import shutil
import subprocess
import sys
import tempfile

import numba
import pytest

from abm.engines import loop
from abm.support import compile_cache
from tests.commands import SOURCE, environment, triggersim

FILES = {
    "low/constants.py": "STEP = 1",
    "low/callee.py": """
from abm.support.jit import inline
from low import constants
@inline
def raised(x):
    return x + constants.STEP
""",
    "high/caller.py": """
import sys
from abm.support.jit import kernel
from low.callee import raised
@kernel
def twice(x):
    return 2 * raised(x)
result = twice(eval(sys.argv[1]))
print(result, "cached" if twice.stats.cache_hits else "compiled")
""",
}


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def start(project, argument="1", **options):
    command = [sys.executable, "-B", "-m", "high.caller", argument]
    env = environment(NUMBA_CACHE_DIR=str(project / "cache"))
    return subprocess.Popen(command, cwd=project, env=env, stdout=subprocess.PIPE, **options)


def printed(process):
    return process.communicate(timeout=300)[0].decode().strip()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_to_a_callee_or_a_constant_in_another_package_is_noticed(project):
    assert [printed(start(project)) for _ in range(2)] == ["4 compiled", "4 cached"]
    edit(project / "low/callee.py", "x +", "5 * x +")
    assert printed(start(project)) == "12 compiled"
    edit(project / "low/constants.py", "1", "2")
    assert printed(start(project)) == "14 compiled"


def test_files_are_read_from_a_folder_that_takes_no_more(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "image"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    files = compile_cache.KernelFiles(loop.run.py_func)
    files.save((), "one machine", pickle.dumps("built in"))

    def read_only_image(dir, opened=tempfile.TemporaryFile):  # Permissions would not stop root.
        if "image" in dir.parts:
            raise PermissionError
        return opened(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", read_only_image)
    files.save((), "another", pickle.dumps("added"))
    assert [files.load((), each) for each in ("one machine", "another")] == ["built in", "added"]
    assert [len(list(tmp_path.glob(f"{each}/*/*"))) for each in ("image", "home")] == [1, 1]


@pytest.mark.parametrize(
    "module", ["abm.sampling.bits", "abm.game.cascade.round_scores", "abm.engines.counts"]
)
def test_the_loop_depends_on_all_that_it_reaches(module, monkeypatch):
    before = compile_cache.fingerprint(loop.run)
    monkeypatch.setitem(compile_cache._sources, module, b"edited")
    assert compile_cache.fingerprint(loop.run) != before


@pytest.mark.slow
def test_processes_that_compile_different_types_at_once(project):
    cases = {"1": "4", "1.5": "5.0", "1j": "(2+2j)", "True": "4"}
    for how in ("", "cached"):
        processes = [(start(project, x), y) for x, y in [*cases.items()] * 2]
        for process, expected in processes:
            assert printed(process).startswith(f"{expected} {how}")
    assert len(list((project / "cache" / "triggersim").iterdir())) == len(cases)


@pytest.mark.slow
def test_a_damaged_file_is_a_miss_and_is_mended(project):
    printed(start(project))
    (path,) = (project / "cache").rglob("*.nbc")
    whole = path.read_bytes()
    for damaged in (b"", whole[:9], whole[: len(whole) // 2], whole[:-1], whole[:99] + whole[:-99]):
        path.write_bytes(damaged)
        assert printed(start(project)) == "4 compiled"
    assert printed(start(project)) == "4 cached"


@pytest.mark.slow
def test_a_full_disk_is_a_miss(project):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert printed(start(project, preexec_fn=limit)) == "4 compiled"
    assert not [path for path in (project / "cache").rglob("*") if path.is_file()]


@pytest.mark.slow
def test_both_engines_compiling_at_once_and_then_every_file_cut_short(tmp_path):
    env = environment(NUMBA_CACHE_DIR=str(tmp_path))

    def both():
        command = [sys.executable, "-m", "triggersim", "run", "--seed", "1", "--engine"]
        processes = [
            subprocess.Popen([*command, engine], env=env, stdout=subprocess.PIPE)
            for engine in ("individuals", "counts")
        ]
        return [(printed(process), process.returncode) for process in processes]

    first = both()
    assert [status for _, status in first] == [0, 0]
    assert both() == first
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert both() == first


@pytest.mark.slow
def test_an_install_with_nowhere_to_cache(tmp_path):
    for package in ("abm", "mean_field", "experiments", "triggersim"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(SOURCE / package, tmp_path / package, ignore=ignored)
    for path in list(tmp_path.rglob("__init__.py")):
        path.with_name("__pycache__").touch()  # Unlike permissions, a file in the way stops root.
    nowhere = dict(HOME="/dev/null", XDG_CACHE_HOME="/dev/null", NUMBA_CACHE_DIR="")
    env = environment(PYTHONPATH=str(tmp_path), **nowhere)
    result = triggersim("attractors", "-n", 2, "--starts", 1, cwd=tmp_path, env=env)
    assert result.returncode == 0
    assert "Compiling" in result.stderr
    assert "Later runs reuse" not in result.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_switching_the_compiler_off_is_named():
    result = triggersim("run", env=environment(NUMBA_DISABLE_JIT="1"))
    assert "NUMBA_DISABLE_JIT" in result.stderr
    assert "Traceback" not in result.stderr
