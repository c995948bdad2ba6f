"""The manual's examples run, it names everything, and public names stay."""

import inspect
import re
from pathlib import Path

import bpy
import pytest

import heat_geodesics as hg
from heat_geodesics.fields import settings
from tools.environments import ROOT

PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}


@pytest.mark.parametrize("page", [name for name, text in TEXTS.items() if "```python" in text])
def test_the_examples_run(page):
    code = "".join(re.findall(r"```python\n(.*?)```", TEXTS[page], re.DOTALL))
    exec(code.replace("from bl_ext.user_default import", "import"), {})


def test_links_lead_somewhere():
    links = [
        (name, link)
        for name, text in TEXTS.items()
        for link in re.findall(r"]\(([^):#]+)[)#]", text)
    ]
    assert links and not [link for name, link in links if not (PAGES[name].parent / link).exists()]


def test_the_manual_names_everything():
    assert not [name for name in settings.ALL if f"`{name}`" not in TEXTS["panel.md"]]
    for_scripts = TEXTS["blender-scripts.md"] + TEXTS["decals.md"] + TEXTS["measuring.md"]
    assert not [name for name in hg.blender.__all__ if name not in for_scripts]


def public_names():
    callables = {f"hg.{name}": getattr(hg, name) for name in hg.__all__}
    callables |= {f"hg.blender.{name}": getattr(hg.blender, name) for name in hg.blender.__all__}
    for owner, value in list(callables.items()):
        if inspect.isclass(value):
            methods = inspect.getmembers(value, inspect.isfunction)
            callables |= {f"{owner}.{name}": method for name, method in methods if name[0] != "_"}
    for name, value in callables.items():
        yield name
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            for place, argument in enumerate(inspect.signature(value).parameters.values()):
                position = "" if argument.kind >= argument.KEYWORD_ONLY else f"{place}: "
                default = "" if argument.default is argument.empty else f"={argument.default!r}"
                yield f"{name}({position}{argument.name}{default})"
    for name in dir(bpy.ops.heat_geodesics):
        yield f"ops.{name}"
        for prop in getattr(bpy.ops.heat_geodesics, name).get_rna_type().properties[1:]:
            options = [f"={item.identifier}" for item in getattr(prop, "enum_items", [])]
            yield from (f"ops.{name}({prop.identifier}{option})" for option in options or [""])
    for kind in ("DISTANCE", "FALLOFF", "RINGS", "ARRIVAL"):
        for tree in (hg.blender.node_group(kind, editor) for editor in ("GEOMETRY", "SHADER")):
            yield from (f"{tree.name}: {s.in_out} {s.name}" for s in tree.interface.items_tree)


def test_public_names_stay():
    promised = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    assert set(promised) == set(public_names())
