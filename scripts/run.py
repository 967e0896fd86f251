"""Run a project task in a virtual environment of its own, made on first use.

python scripts/run.py demo      the CED of real data, or of FILE [--column NAME] [--kind KIND]
python scripts/run.py test      the quick tests; further arguments go to pytest, as -m slow does
python scripts/run.py lint      ruff on everything, mypy on the source
python scripts/run.py docs      the manual, built strictly into site/
python scripts/run.py oldest    the quick tests, on the oldest versions that pyproject.toml allows
python scripts/run.py package   install and try a wheel, an sdist and a git URL, or those named
python scripts/run.py bench     the benchmarks; further arguments go to benchmarks/run.py
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTEST = ("-m", "pytest", "-n", "auto", "--maxprocesses", "4", "-m", "not slow")


def call(*command: object, cwd: Path = ROOT) -> None:
    if code := subprocess.call([str(part) for part in command], cwd=cwd):
        sys.exit(code)


def interpreter(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def environment(name: str, *installs: list[str]) -> Path:
    """Return the Python of an environment, running each pip install unless it is up to date."""
    folder = ROOT / name
    python = interpreter(folder)
    if not python.exists():
        venv.create(folder, with_pip=True, clear=True)
    recipe = (ROOT / "pyproject.toml").read_bytes() + repr((ROOT, installs)).encode()
    stamp = folder / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if not stamp.exists():
        print(f"Installing into {name}; this takes a minute or two, once.", flush=True)
        for arguments in installs:
            call(python, "-m", "pip", "install", "--quiet", *arguments)
        stamp.touch()
    return python


def development() -> Path:
    return environment(".venv", ["-e", ".[dev]"])


def demo(*file: str) -> None:
    script = ROOT / "examples" / ("own_file.py" if file else "first_look.py")
    call(environment(".venv", ["-e", "."]), script, *file, cwd=Path.cwd())


def test(*arguments: str) -> None:
    call(development(), *PYTEST, *arguments)


def oldest(*arguments: str) -> None:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = [each.replace(">=", "==") for each in project["dependencies"]]
    floors.append("pyarrow<18")  # The latest need numpy 2.
    python = environment(".venv-oldest", ["-e", ".[test]", *floors])
    call(python, *PYTEST, "-W", "ignore::DeprecationWarning", *arguments)


def lint() -> None:
    python = development()
    call(python, "-m", "ruff", "check", ".")
    call(python, "-m", "ruff", "format", "--check", ".")
    call(python, "-m", "mypy")


def docs() -> None:
    call(development(), "-m", "zensical", "build", "--clean", "--strict")


def package(*forms: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        outside = Path(name)
        call(development(), "-m", "build", "--outdir", outside)
        sources = {
            "wheel": next(outside.glob("*.whl")),
            "sdist": next(outside.glob("*.tar.gz")),
            "git": f"git+{ROOT.as_uri()}",
        }
        for form in forms or sources:
            print(f"Trying the {form}.", flush=True)
            python = environment(str(outside / form), [str(sources[form])])
            call(python, ROOT / "scripts/try_install.py", "--read-only", cwd=outside)
            call(python, ROOT / "scripts/try_install.py", cwd=outside)


def bench(*arguments: str) -> None:
    # This peer's metadata asks for more than its drawdown module needs.
    peer = ["--no-deps", "--ignore-requires-python", "conditional-drawdown"]
    python = environment(".venv-bench", ["-e", ".[bench]"], peer)
    call(python, ROOT / "benchmarks/run.py", *arguments, cwd=Path.cwd())


TASKS = {task.__name__: task for task in (demo, test, lint, docs, oldest, package, bench)}

if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("pdrawdown needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    TASKS[sys.argv[1]](*sys.argv[2:])
