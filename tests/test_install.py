"""The zip in a Blender that has no SciPy, and pip in a Python that has no Blender."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from zipfile import ZipFile

import pytest

from tools import build
from tools.environments import ROOT

IN_BLENDER = """
import gc, importlib.util, pathlib, sys, bpy

def traces():
    handlers = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    draws = getattr(bpy.types.VIEW3D_MT_edit_mesh_vertices.draw, "_draw_funcs", [])
    hooks = [f for group in [*handlers, draws] if isinstance(group, list) for f in group]
    return [
        *(f for f in hooks if "heat_geodesics" in f.__module__),
        *(name for name in dir(bpy.types) if "heat_geodesics" in name.lower()),
        *(key for key in bpy.types.Mesh.bl_rna.properties.keys() if key == "heat_geodesics"),
    ]

assert importlib.util.find_spec("scipy") is None
module = "bl_ext.user_default.heat_geodesics"
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default")
assert traces() and "scipy" not in sys.modules
for _ in range(2):
    from bl_ext.user_default import heat_geodesics as hg
    cube = bpy.data.objects["Cube"]
    assert abs(hg.blender.compute(cube, vertices=[0]).largest - 20**0.5) < 1e-5
    assert bpy.ops.heat_geodesics.update() == {"FINISHED"}
    assert hg.blender.distance(cube, [0], method="FAST").max() > 3
    assert bpy.context.preferences.addons[module].preferences.cache_megabytes > 0
    assert "core" not in sys.modules and "heat_geodesics" not in sys.modules
    bpy.ops.preferences.addon_disable(module=module)
    assert not traces(), traces()
    bpy.ops.preferences.addon_enable(module=module)
repositories = [repo.module for repo in bpy.context.preferences.extensions.repos]
index = repositories.index("user_default")
bpy.ops.extensions.package_uninstall(repo_index=index, pkg_id="heat_geodesics")
profile = pathlib.Path(bpy.utils.user_resource("EXTENSIONS"))
assert not traces() and not [*profile.rglob("heat_geodesics"), *profile.rglob("scipy")]
"""

FROM_REPOSITORY = """
import sys, bpy

preferences = bpy.context.preferences
# Blender asks for online access even to install from a folder. With no other remote repository
# left in this empty profile, there is nothing else for it to reach.
repositories = preferences.extensions.repos
while remote := [repo for repo in repositories if repo.use_remote_url]:
    repositories.remove(remote[0])
preferences.system.use_online_access = True
repositories.new(name="Studio", module="studio", remote_url=sys.argv[1])
index = [repo.module for repo in repositories].index("studio")
assert bpy.ops.extensions.repo_sync(repo_index=index) == {"FINISHED"}
bpy.ops.extensions.package_install(repo_index=index, pkg_id="heat_geodesics")
from bl_ext.studio import heat_geodesics as hg
assert abs(hg.blender.compute(bpy.data.objects["Cube"], vertices=[0]).largest - 20**0.5) < 1e-5
bpy.ops.preferences.addon_disable(module=hg.__name__)
"""


def modules(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*.py")}


SOURCE = modules(ROOT / "heat_geodesics") | {f"core/{name}" for name in modules(ROOT / "core")}


def python(*arguments, cwd, **variables):
    subprocess.run([sys.executable, *arguments], check=True, cwd=cwd, env=os.environ | variables)


@pytest.fixture(scope="module")
def extension(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("installs the Linux zip")
    return build.build("linux-x64", tmp_path_factory.mktemp("dist"))


def in_blender(script, argument, folder):
    (profile := folder / "profile").mkdir()
    python("-c", script, argument, cwd=folder, PYTHONPATH="", BLENDER_USER_RESOURCES=str(profile))


def test_the_zip_installs_computes_and_leaves_nothing(extension, tmp_path):
    assert {name for name in ZipFile(extension).namelist() if name.endswith(".py")} == SOURCE
    in_blender(IN_BLENDER, extension, tmp_path)


def test_the_folder_is_a_repository_to_install_from(extension, tmp_path):
    shutil.copy(extension, extension.with_name("heat_geodesics-0.9.0-linux-x64.zip"))
    index = build.write_index(extension.parent)
    (entry,) = json.loads(index.read_text())["data"]
    assert entry["archive_url"] == f"./{extension.name}"
    in_blender(FROM_REPOSITORY, index.as_uri(), tmp_path)


def test_pip_installs_a_package_that_needs_no_blender(tmp_path):
    source, target = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(".*", "build", "dist")
    )
    python("-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source, cwd=tmp_path)
    check = (
        "import sys, heat_geodesics as hg;"
        "found = hg.distance([[0, 0], [3, 0], [0, 4]], [[0, 1, 2]], [1]);"
        "assert found.round(9).tolist() == [3, 0, 5];"
        "assert 'bpy' not in sys.modules"
    )
    python("-c", check, cwd=target)

    assert modules(target / "heat_geodesics") == SOURCE


def test_the_zip_and_the_package_have_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert tomllib.loads(build.MANIFEST.read_text())["version"] == project["version"]
