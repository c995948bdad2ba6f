"""Makes and reads Blender objects."""

import bmesh
import bpy
import numpy as np
import shapes

import heat_geodesics as hg
from heat_geodesics.contact import animation

SIDE = 21
CENTRE = SIDE * SIDE // 2


def linked(name, data=None, location=(0, 0, 0)):
    obj = bpy.data.objects.new(name, data)
    obj.location = location
    bpy.context.scene.collection.objects.link(obj)
    return obj


def activate(obj):
    bpy.context.view_layer.objects.active = obj
    obj.select_set(True)
    return obj


def mesh_object(points, faces=(), edges=(), name="Mesh"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(points).tolist(), edges, [list(map(int, face)) for face in faces])
    obj = activate(linked(name, mesh))
    select(obj, [])
    return obj


def sheet(side=SIDE, name="Sheet"):
    """Quads from -1 to 1. The middle vertex is selected."""
    obj = mesh_object(*shapes.quad_grid(*[np.linspace(-1, 1, side)] * 2), name=name)
    select(obj, [side * side // 2])
    return obj


def suzanne(levels):
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    obj.modifiers.new("Subdivision", "SUBSURF").levels = levels
    bpy.ops.object.modifier_apply(modifier="Subdivision")
    return obj


def select(obj, vertices, edges=True):
    """In Object Mode. With `edges`, also the edges and faces between the vertices."""
    mesh, chosen = obj.data, set(map(int, vertices))
    mesh.vertices.foreach_set("select", [v.index in chosen for v in mesh.vertices])
    for elements in (mesh.edges, mesh.polygons):
        elements.foreach_set("select", [edges and chosen >= set(e.vertices) for e in elements])


def selected(obj):
    if obj.mode == "EDIT":
        return [i for i, v in enumerate(bmesh.from_edit_mesh(obj.data).verts) if v.select]
    return [v.index for v in obj.data.vertices if v.select]


def mode(name):
    bpy.ops.object.mode_set(mode=name)


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def values(obj, name="geodesic"):
    attribute = obj.data.attributes[name]
    key = next(k for k in ("value", "vector", "color") if hasattr(attribute.data[0], k))
    return np.array([getattr(item, key) for item in attribute.data])


def points(obj):
    return values(obj, "position")


def weights(obj, name="geodesic_weight"):
    index = obj.vertex_groups[name].index
    return np.array(
        [sum(g.weight for g in v.groups if g.group == index) for v in obj.data.vertices]
    )


def group(obj, name, vertices, weight=1.0):
    made = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
    made.add([int(vertex) for vertex in vertices], weight, "REPLACE")
    return made


def contents(obj):
    """All that the add-on could change, for comparing."""
    names = sorted(
        a.name for a in obj.data.attributes if len(a.data) and not a.name.startswith(".heat")
    )
    return (
        {name: values(obj, name).tolist() for name in names},
        {name: weights(obj, name).tolist() for name in obj.vertex_groups.keys()},  # noqa: SIM118
        [(field.name, field.source, field.radius) for field in hg.blender.fields(obj).values()],
    )


def assert_distance(obj, spot, name="geodesic"):
    """On a flat mesh, the field is the straight distance from the spot."""
    np.testing.assert_allclose(values(obj, name), shapes.straight(points(obj), spot), atol=2e-3)


def moving_empty():
    """From x = -0.8 on frame 1 to 0.8 on frame 5."""
    empty = linked("Empty")
    for frame in range(1, 6):
        empty.location = place_on(frame)
        empty.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_end = 5
    bpy.context.scene.frame_set(1)
    return empty


def place_on(frame):
    return 0.4 * (frame - 3), 0, 0


def emit(obj, source):
    """Gives the object a material that shows the socket which `source` makes in its tree."""
    obj.active_material = material = bpy.data.materials.new("Emit")
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree = material.node_tree
    tree.links.new(
        source(tree), next(n for n in tree.nodes if n.type == "OUTPUT_MATERIAL").inputs[0]
    )


def look_down(engine="CYCLES"):
    """So that each vertex of the sheet is the centre of a pixel."""
    scene = bpy.context.scene
    scene.camera = linked("Camera", bpy.data.cameras.new("Camera"), (0, 0, 5))
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2 * SIDE / (SIDE - 1)
    scene.render.resolution_x = scene.render.resolution_y = SIDE
    scene.render.engine, scene.render.image_settings.file_format = engine, "OPEN_EXR"
    scene.render.filter_size = scene.cycles.filter_width = 0.01
    scene.cycles.samples, scene.cycles.use_denoising, scene.eevee.taa_render_samples = 1, False, 1


def pixels(path):
    """RGB for each vertex of the sheet."""
    image = bpy.data.images.load(str(path))
    return np.array(image.pixels).reshape(SIDE, SIDE, 4).swapaxes(0, 1).reshape(-1, 4)[:, :3]


def render(path):
    bpy.context.scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return pixels(path)


def nodes(obj, kind, inputs=(), **properties):
    """A modifier whose tree passes the geometry through one node. Returns it, and that node."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    start, node, end = map(tree.nodes.new, ("NodeGroupInput", kind, "NodeGroupOutput"))
    for key, value in properties.items():
        setattr(node, key, value)
    for key, value in dict(inputs).items():
        if isinstance(value, str) and "Node" in value:
            outputs = tree.nodes.new(value).outputs
            tree.links.new(next(s for s in outputs if s.enabled), node.inputs[key])
        else:
            node.inputs[key].default_value = value
    tree.links.new(start.outputs[0], node.inputs[0])
    tree.links.new(node.outputs[0], end.inputs[0])
    modifier = obj.modifiers.new("Nodes", "NODES")
    modifier.node_group = tree
    return modifier, node


def shuffle_by_nodes(obj):
    return nodes(obj, "GeometryNodeSortElements", {"Sort Weight": "FunctionNodeRandomValue"})[0]


def settle():
    bpy.context.view_layer.update()


def shader_distance(tree, name="geodesic"):
    node = tree.nodes.new("ShaderNodeGroup")
    node.node_tree = hg.blender.node_group("DISTANCE", "SHADER", name)
    return node.outputs["Distance"]


def ball(radius, location=(0, 0, 0), name="Ball"):
    points, faces = shapes.sphere(1500)
    obj = linked(name, bpy.data.meshes.new(name), location)
    obj.data.from_pydata((radius * points).tolist(), [], faces.tolist())
    return obj


def keyed(obj, places, interpolation="CONSTANT"):
    for frame, obj.location in places.items():
        obj.keyframe_insert("location", frame=frame)
    for curve in animation.curves(obj):
        for key in curve.keyframe_points:
            key.interpolation = interpolation
    return obj


def world_points(obj):
    settle()
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def from_disc(points, centre, radius):
    """On a sheet at height 0."""
    return np.maximum(shapes.straight(points[:, :2], centre[:2]) - radius, 0)


def collection(*objects, name="Group"):
    made = bpy.data.collections.new(name)
    bpy.context.scene.collection.children.link(made)
    for obj in objects:
        made.objects.link(obj)
    return made


def rigged(obj):
    """Returns the one pose bone that deforms all of the mesh."""
    rig = activate(linked("Rig", bpy.data.armatures.new("Rig")))
    mode("EDIT")
    rig.data.edit_bones.new("Bone").tail = 0, 1, 0
    mode("OBJECT")
    rig.select_set(False)
    group(activate(obj), "Bone", range(len(obj.data.vertices)))
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    return rig.pose.bones["Bone"]
