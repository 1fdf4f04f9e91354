"""Run a Windows CPython on this checkout, under Wine: ``windows.py FOLDER ARGUMENTS...``.

The first call builds that Python in FOLDER, with the project's dependencies. It needs micromamba,
and root on Debian if Wine is missing. A change to the dependencies builds it again.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import tomllib

CHECKOUT = Path(__file__).resolve().parents[1]
VERSION = "3.11"
# pip decides on conditional dependencies by the system that it runs on, and so leaves these out.
ONLY_ON_WINDOWS = ["colorama", "tzdata"]


def requirements() -> list[str]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    return project["dependencies"] + project["optional-dependencies"]["test"] + ONLY_ON_WINDOWS


def run(command: str, *arguments: object, **keywords: object) -> None:
    subprocess.run([*command.split(), *map(str, arguments)], check=True, **keywords)


def install_wine() -> None:
    run("apt-get update -qq")
    quietly = {"env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}}
    run("apt-get install -qq --no-install-recommends wine wine64", **quietly)


def build(folder: Path) -> None:
    """Take the interpreter from conda-forge, and the packages from their wheels for Windows."""
    python = folder / "python"
    shutil.rmtree(python, ignore_errors=True)
    create = "micromamba create --quiet --yes --platform win-64 --override-channels -c conda-forge"
    run(create, "--root-prefix", folder / "mamba", "--prefix", python, f"python={VERSION}")
    install = "install --quiet --no-compile --no-warn-conflicts --upgrade --only-binary :all:"
    wheels = ["--platform", "win_amd64", "--python-version", VERSION, *requirements()]
    pip = [sys.executable, "-m", "pip", *install.split()]
    subprocess.run([*pip, "--target", python / "Lib" / "site-packages", *wheels], check=True)
    run("wine winecfg -v win10", env=wine_settings(folder))


def wine_settings(folder: Path) -> dict[str, str]:
    """Return the environment for Wine, in which drive Z: is the root of this machine."""
    return os.environ | {
        "WINEPREFIX": str(folder / "prefix"),
        "WINEDEBUG": "-all",
        # Nothing may open a dialogue to install .NET or a browser, or to debug a crash.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=",
        "PYTHONPATH": f"Z:{CHECKOUT}",
    }


def run_python(folder: Path, arguments: list[str]) -> int:
    """Give Python pipes for its standard streams, as it does not start on a file of Linux."""
    python, settings = folder / "python", wine_settings(folder)
    settings["WINEPATH"] = f"Z:{python};Z:{python / 'Library' / 'bin'}"
    # NumPy needs the C library that comes with this Python. Wine's own is incomplete.
    settings["WINEDLLOVERRIDES"] += ";ucrtbase=n,b"
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = ["wine", python / "python.exe", *arguments]
    with subprocess.Popen(command, env=settings, **streams) as process:
        process.stdin.close()
        while output := process.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    return process.returncode


def main(folder: Path, arguments: list[str]) -> int:
    if not shutil.which("wine"):
        install_wine()
    record, wanted = folder / "built.txt", "\n".join([VERSION, *requirements()])
    if not record.exists() or record.read_text("utf-8") != wanted:
        folder.mkdir(parents=True, exist_ok=True)
        build(folder)
        record.write_text(wanted, "utf-8")
    return run_python(folder, arguments)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
