"""The shader groups of the material effects. They read no field themselves, so all share them."""

from typing import Any

from .graph import Graph, ensure

_TINY = 1e-6
_CORE = 3  # the power by which the glow falls away from the edge's hot core


def front() -> Any:
    return ensure("FRONT", "Geodesic Front", "SHADER", _front)


def frost() -> Any:
    return ensure("FROST LOOK", "Geodesic Frost", "SHADER", _frost)


def _front(graph: Graph) -> None:
    before = graph.input("Before", "Shader", "The look that the front has yet to reach")
    after = graph.input("After", "Shader", "The look that it leaves behind")
    distance = graph.input("Distance", "Float", "The field's", hide_value=True)
    reached = graph.input("Reached", "Float", "0 leaves the look as it is", hide_value=True)
    place = graph.input("Vector", "Vector", "For the noise", hide_value=True)
    front = graph.input("Front", "Float", "How far a recorded front has come", hide_value=True)
    is_recorded = graph.input("Is Recorded", "Float", hide_value=True)
    text = "Once the field is recorded, its front takes the place of the Radius"
    follows = graph.input("Follow Clock", "Bool", text, default_value=True)
    radius = graph.length("Radius", "How far the effect has spread. Animate this, or record", 1.0)
    softness = graph.length("Softness", "How far behind the front the change is complete", 0.0)
    roughness = graph.length("Roughness", "How far the noise holds the front back", 0.1)
    size = graph.length("Noise Size", "Of the largest features of the noise", 0.1)
    width = graph.length("Edge Width", "Of the band that glows", 0.03)
    color = graph.input("Edge Color", "Color", "Of the glow", default_value=(1, 0.25, 0.03, 1))
    glow = graph.input("Glow", "Float", "Its strength", default_value=10, min_value=0)

    radius = graph.blend(graph.math("MULTIPLY", follows, is_recorded), radius, front)
    scale = graph.math("DIVIDE", 1, graph.math("MAXIMUM", size, _TINY))
    noise = graph.value(
        "ShaderNodeTexNoise", {"Vector": place, "Scale": scale, "Detail": 5, "Roughness": 0.6}
    )
    # The noise only ever holds the front back, so that nothing shows before a touch.
    lag = graph.value("ShaderNodeMapRange", {0: noise, 1: 0.25, 2: 0.75, 4: roughness})
    behind = graph.math("SUBTRACT", graph.math("SUBTRACT", radius, distance), lag, label="Behind")
    is_here = graph.math("GREATER_THAN", reached, 0.999)
    width = graph.math("MAXIMUM", width, _TINY)
    heat = graph.math("DIVIDE", behind, width, use_clamp=True)
    lit = graph.math("MULTIPLY", graph.math("POWER", heat, _CORE), glow)
    emission = graph.value("ShaderNodeEmission", {0: color, 1: lit})
    glowing = graph.value("ShaderNodeAddShader", {0: before, 1: emission})
    end = graph.math("ADD", width, graph.math("MAXIMUM", softness, graph.math("DIVIDE", width, 20)))
    changed = graph.value(
        "ShaderNodeMapRange", {0: behind, 1: width, 2: end}, interpolation_type="SMOOTHSTEP"
    )
    passed = graph.value("ShaderNodeMixShader", {0: changed, 1: glowing, 2: after})
    shown = graph.value("ShaderNodeMixShader", {0: is_here, 1: before, 2: passed})
    graph.output("Shader", "Shader", shown)


def _frost(graph: Graph) -> None:
    place = graph.input("Vector", "Vector", "For the crystals", hide_value=True)
    color = graph.input("Color", "Color", "Of the ice", default_value=(0.42, 0.66, 0.9, 1))
    size = graph.length("Crystal Size", "Of the grains of rime", 0.02)
    scale = graph.math("DIVIDE", 1, graph.math("MAXIMUM", size, _TINY))
    crystals = graph.value("ShaderNodeTexVoronoi", {"Vector": place, "Scale": scale})
    patches = {"Vector": place, "Scale": graph.math("DIVIDE", scale, 4), "Detail": 6}
    noise = graph.value("ShaderNodeTexNoise", {**patches, "Roughness": 0.75})
    rime = graph.value("ShaderNodeMapRange", {0: noise, 1: 0.35, 2: 0.6}, label="Rime")
    white = {0: rime, 1: color, 2: (0.9, 0.95, 1, 1)}
    bumps = {"Strength": 0.6, "Distance": graph.math("MULTIPLY", size, 0.4), "Height": crystals}
    look = {
        "Base Color": graph.value("ShaderNodeMix", white, data_type="RGBA"),
        "Roughness": graph.blend(rime, 0.12, 0.6),
        "Normal": graph.value("ShaderNodeBump", bumps),
    }
    graph.output("Shader", "Shader", graph.value("ShaderNodeBsdfPrincipled", look, width=200))
