"""The sidebar's modelling tools."""

import bpy

from . import tool_operators as tools
from .panels import FieldPanel


class _Tools(FieldPanel):
    operators: tuple[type[bpy.types.Operator], ...] = ()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        """Some need no field."""
        return any(operator.poll(context) for operator in cls.operators)

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        for operator in self.operators:
            column.operator(operator.bl_idname)


class HEAT_GEODESICS_PT_curves(_Tools):
    bl_label = "Curves and Cuts"
    operators = (
        tools.IsolinesToCurves,
        tools.CutAlongIsoline,
        tools.PathsToCurves,
    )


class HEAT_GEODESICS_PT_select(_Tools):
    bl_label = "Select and Mask"
    operators = (
        tools.SelectByDistance,
        tools.GrowSelection,
        tools.SelectRidges,
        tools.MaskByDistance,
    )


class HEAT_GEODESICS_PT_regions(_Tools):
    bl_label = "Points and Regions"
    operators = (tools.EvenPoints, tools.Regions)


CLASSES = (HEAT_GEODESICS_PT_curves, HEAT_GEODESICS_PT_select, HEAT_GEODESICS_PT_regions)
