"""Builds the extension's zips, one for each platform, and their index, with Blender's own tool."""

import json
import shutil
import tempfile
import tomllib
from pathlib import Path

from .environments import BLENDERS, CACHE, ROOT, default_blender, run

MANIFEST = ROOT / "blender_manifest.toml"
_WHEEL_TAGS = {
    "linux-x64": "manylinux2014_x86_64",
    "macos-arm64": "macosx_12_0_arm64",
    "macos-x64": "macosx_12_0_x86_64",
    "windows-x64": "win_amd64",
}


def platforms() -> list[str]:
    return tomllib.loads(MANIFEST.read_text())["platforms"]


def build(platform: str, folder: Path) -> Path:
    """Writes a validated zip to the folder, and returns its path."""
    python, tool = _blender_tool()
    manifest = tomllib.loads(MANIFEST.read_text())
    target = folder / f"{manifest['id']}-{manifest['version']}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        staged = Path(temporary, "staged")
        # Where git cannot make links, heat_geodesics/core is a text file.
        skipped = shutil.ignore_patterns("__pycache__", "core")
        shutil.copytree(ROOT / "heat_geodesics", staged, ignore=skipped)
        shutil.copytree(ROOT / "core", staged / "core", ignore=skipped)
        shutil.copy(ROOT / "LICENSE", staged)
        (staged / "wheels").mkdir()
        wheels = [shutil.copy(wheel, staged / "wheels") for wheel in _wheels(python, platform)]
        manifest["platforms"] = [platform]
        manifest["wheels"] = [f"./wheels/{Path(wheel).name}" for wheel in wheels]
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in manifest.items())
        (staged / MANIFEST.name).write_text("".join(lines))
        run(python, tool, "build", "--source-dir", staged, "--output-filepath", target)
    run(python, tool, "validate", target)
    return target


def write_index(folder: Path) -> Path:
    """Makes the folder a static extension repository, and returns the path of its index."""
    manifest = tomllib.loads(MANIFEST.read_text())
    with tempfile.TemporaryDirectory() as temporary:
        # Blender takes one version of an extension from an index, so older zips stay out of it.
        for extension in folder.glob(f"{manifest['id']}-{manifest['version']}-*.zip"):
            shutil.copy(extension, temporary)
        run(*_blender_tool(), "server-generate", "--repo-dir", temporary)
        return Path(shutil.copy(Path(temporary, "index.json"), folder))


def _blender_tool() -> tuple[Path, Path]:
    """A Python, and Blender's script for extensions."""
    python = default_blender().bare.python()
    return python, next(python.parent.parent.rglob("blender_ext.py"))


def _wheels(python: Path, platform: str) -> list[Path]:
    """SciPy for each Python that a supported Blender has, as published."""
    found: list[Path] = []
    for version, scipy in sorted({(b.python_version, b.scipy) for b in BLENDERS.values()}):
        folder = CACHE / "wheels" / f"{platform}-{version}-{scipy}"
        if not any(folder.glob("*.whl")):
            wanted = "--platform", _WHEEL_TAGS[platform], "--python-version", version
            pip = python, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"
            run(*pip, *wanted, "--dest", folder, f"scipy=={scipy}")
        found += folder.glob("*.whl")
    return found
