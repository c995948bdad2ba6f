"""Installs a zip as an artist would, and uses it. Arguments: the zip, and a folder to write to."""

import sys
from pathlib import Path
from typing import Any

import bpy

from .pictures import frost, studio


def main(extension: str, folder: Path) -> None:
    operators: Any = bpy.ops
    operators.extensions.package_install_files(
        filepath=extension, repo="user_default", enable_on_install=True
    )
    studio.clear()
    suzanne = studio.suzanne(is_applied=False)
    studio.select_vertex(suzanne, studio.nearest_vertex(suzanne, (0, -0.9, -0.2)))
    operators.heat_geodesics.compute(shape="EVALUATED", bridge_gaps=0.03)
    operators.heat_geodesics.add_setup(kind="PREVIEW")
    folder.mkdir(parents=True, exist_ok=True)
    studio.render(folder / "suzanne.png", (800, 600))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "suzanne.blend"))
    frost.set_up()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "frost.blend"))
    frost.render(folder / "frost.png")
    print(f"Wrote suzanne and frost, each as a .blend and a .png, to {folder}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
