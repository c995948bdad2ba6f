"""Makes the virtual environments that the commands run in, on first use."""

import os
import shutil
import subprocess
import sys
from ctypes.util import find_library
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / ".cache"

_DEBIAN_LIBRARIES = [
    "libegl1", "libgl1", "libgl1-mesa-dri", "libgomp1", "libice6", "libsm6", "libx11-6",
    "libxext6", "libxfixes3", "libxi6", "libxkbcommon0", "libxrender1", "libxxf86vm1",
]  # fmt: skip


def run(*command: str | Path, **variables: str) -> None:
    """Run a command in the project's folder, with extra environment variables."""
    subprocess.run(command, check=True, cwd=ROOT, env=os.environ | variables)


@dataclass(frozen=True)
class Environment:
    name: str
    python_version: str | None  # None for the Python that is running
    packages: tuple[str, ...]

    def python(self) -> Path:
        """The interpreter, with the packages installed."""
        folder = CACHE / self.name
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        stamp, wanted = folder / "installed.txt", "\n".join(self.packages)
        if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
            print(f"Setting up {self.name}", flush=True)
            run(_find_python(self.python_version), "-m", "venv", "--clear", folder)
            run(python, "-m", "pip", "install", "--quiet", *self.packages)
            if any(package.startswith("bpy") for package in self.packages):
                _provide_system_libraries(python)
            stamp.write_text(wanted)
        return python


@dataclass(frozen=True)
class Blender:
    """A supported release, with the NumPy that it ships and the SciPy that we bundle for it."""

    version: str
    python_version: str
    numpy: str
    scipy: str

    @property
    def bare(self) -> Environment:
        """Blender as an artist has it: without SciPy."""
        packages = (f"bpy=={self.version}.*", f"numpy=={self.numpy}", "pytest", "hypothesis")
        return Environment(f"blender-{self.version}", self.python_version, packages)

    def scipy_folder(self) -> Path:
        """SciPy in a folder of its own, for PYTHONPATH, so that one bpy serves both uses."""
        folder = CACHE / f"scipy-{self.scipy}-python-{self.python_version}"
        if not (folder / "scipy").exists():
            pip = (self.bare.python(), "-m", "pip", "install", "--quiet", "--no-deps")
            run(*pip, "--target", folder, f"scipy=={self.scipy}")
        return folder


BLENDERS = {
    blender.version: blender
    for blender in (
        Blender("4.2", "3.11", "1.24.3", "1.15.3"),
        Blender("4.5", "3.11", "1.26.4", "1.15.3"),
        # Early releases of 4.2 unpack the newest wheel in a zip, whatever Python it is for.
        # So the one for Python 3.13 must be the older.
        Blender("5.2", "3.13", "2.3.4", "1.15.2"),
    )
}
# The stubs for bpy are written in syntax that Python 3.11 lacks.
LINT = Environment(
    "lint", "3.13", ("ruff==0.14.*", "mypy==1.18.*", "numpy==2.3.*", "fake-bpy-module-4-2")
)
PEERS = Environment(
    "peers", None, ("numpy", "scipy", "potpourri3d", "libigl", "meshlib", "matplotlib")
)
_UV = Environment("uv", None, ("uv",))


def default_blender() -> Blender:
    """The newest release that the running Python can import, or else the newest."""
    matching = [b for b in BLENDERS.values() if b.python_version == _running_version()]
    return (matching or list(BLENDERS.values()))[-1]


def _running_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _find_python(version: str | None) -> str:
    if version in (None, _running_version()):
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    commands = [[f"python{version}"], ["py", f"-{version}"]]
    commands += [[str(path)] for path in pyenv.glob(f"versions/{version}.*/bin/python")]
    for command in commands:
        if shutil.which(command[0]):
            probe = [*command, "-c", "import ensurepip, sys; print(sys.executable)"]
            found = subprocess.run(probe, capture_output=True, text=True, check=False)
            if found.returncode == 0:
                return found.stdout.strip()
    print(f"Python {version} is not installed; fetching it with uv", flush=True)
    folder = CACHE / f"python-{version}"
    run(_UV.python(), "-m", "uv", "python", "install", "--no-bin", "-i", folder, str(version))
    return str(next(folder.glob("*/python.exe" if os.name == "nt" else "*/bin/python3")))


def _provide_system_libraries(python: Path) -> None:
    """bpy links to X11 and OpenGL even with no window, and a bare Debian has neither."""
    probe = [str(python), "-c", "import bpy"]
    imports = subprocess.run(probe, capture_output=True, check=False).returncode == 0
    if imports and (sys.platform != "linux" or find_library("EGL_mesa")):  # EEVEE draws with it
        return
    if shutil.which("apt-get"):
        as_root = [] if os.geteuid() == 0 else ["sudo"]
        run(*as_root, "apt-get", "update", "-q")
        run(*as_root, "apt-get", "install", "-qy", "--no-install-recommends", *_DEBIAN_LIBRARIES)
    run(*probe)
