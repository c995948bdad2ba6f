"""The project's commands. Each installs what it needs into .cache on first use."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

if not __package__:  # started as a file
    root = Path(__file__).resolve().parent.parent
    here = [str(Path(word).resolve()) if Path(word).is_file() else word for word in sys.argv[1:]]
    sys.exit(subprocess.call([sys.executable, "-m", "tools.dev", *here], cwd=root))

from . import build
from .environments import BLENDERS, LINT, PEERS, ROOT, Blender, default_blender, run

OUTPUT = ROOT / "build"


def _demo(rest: list[str]) -> None:
    """Install the zip in a headless Blender, and render Suzanne and the frost to build/demo"""
    extension = build.build(_this_platform(), ROOT / "dist")
    with tempfile.TemporaryDirectory() as profile:
        python = default_blender().bare.python()
        run(python, "-m", "tools.demo", extension, OUTPUT / "demo", BLENDER_USER_RESOURCES=profile)


def _test(rest: list[str]) -> None:
    """Run the tests. --blender 4.2, 4.5, 5.2 or all; other arguments go to pytest"""
    parser = argparse.ArgumentParser(prog="dev.py test")
    parser.add_argument("--blender", choices=[*BLENDERS, "all"], default=default_blender().version)
    options, rest = parser.parse_known_args(rest)
    for blender in BLENDERS.values():
        if options.blender in (blender.version, "all"):
            print(f"Blender {blender.version}, NumPy {blender.numpy}", flush=True)
            _in_blender(blender, "-m", "pytest", "-q", *rest)


def _lint(rest: list[str]) -> None:
    """Run ruff on all code, and mypy on the source"""
    for command in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]):
        run(LINT.python(), "-m", *command)


def _build(rest: list[str]) -> None:
    """Write the extension's zips, for the platforms named or for all, and their index to dist"""
    if unknown := set(rest) - set(build.platforms()):
        sys.exit(f"There is no platform {unknown.pop()}. There are: {', '.join(build.platforms())}")
    for name in rest or build.platforms():
        build.build(name, ROOT / "dist")
    build.write_index(ROOT / "dist")


def _bench(rest: list[str]) -> None:
    """Time the core beside the C++ libraries; docs/speed.md has the flags that time the rest"""
    if "--blender" in rest:
        _in_blender(default_blender(), "-m", "tools.bench.addon")
    elif "--recording" in rest:
        _in_blender(default_blender(), "-m", "tools.bench.recording")
    else:
        flags = [flag for flag in ("--poses", "--junctions", "--tangents") if flag in rest]
        module = flags[0].removeprefix("--") if flags else "core"
        run(PEERS.python(), "-m", f"tools.bench.{module}", *(w for w in rest if w not in flags))


def _experiments(rest: list[str]) -> None:
    """Repeat the paper's experiments, with plots in docs/images. Takes mesh files to compare on"""
    run(PEERS.python(), "-m", "tools.experiments.report", *rest)


def _figures(rest: list[str]) -> None:
    """Draw the figures of docs/method.md"""
    run(PEERS.python(), "-m", "tools.experiments.figures")


def _pictures(rest: list[str]) -> None:
    """Remake the manual's renders; given the command that starts Blender, also its screenshots"""
    if rest:
        for script in ("screenshots", "measuring"):
            run(*rest, f"tools/pictures/{script}.py")
    else:
        _in_blender(default_blender(), "-m", "tools.pictures.renders")


def _in_blender(blender: Blender, *arguments: str) -> None:
    with tempfile.TemporaryDirectory() as profile:
        variables = {"PYTHONPATH": str(blender.scipy_folder()), "BLENDER_USER_RESOURCES": profile}
        run(blender.bare.python(), *arguments, **variables)


def _this_platform() -> str:
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def main() -> None:
    commands = {
        function.__name__[1:]: function
        for function in (_demo, _test, _lint, _build, _bench, _experiments, _figures, _pictures)
    }
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        lines = (f"  {name:12} {function.__doc__}" for name, function in commands.items())
        sys.exit(os.linesep.join(["python3 tools/dev.py COMMAND", *lines]))
    try:
        commands[sys.argv[1]](sys.argv[2:])
    except subprocess.CalledProcessError as failure:
        sys.exit(failure.returncode)


if __name__ == "__main__":
    main()
