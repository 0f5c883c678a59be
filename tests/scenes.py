"""Small glTF, 3MF, COLLADA and STEP files, written out from the specifications."""

import base64
import json
import zipfile

import numpy as np
import oracle
import shapes

import wrapbench as wb
from wrapbench.io.patches import patch_names
from wrapbench.io.units import units_of

POINTS, FACES = shapes.box()
_3MF = "http://schemas.microsoft.com/3dmanufacturing"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def assert_two_cubes(mesh, names, unit):
    """The unit cube, and one that is mirrored and twice as long."""
    assert (patch_names(mesh), units_of(mesh)) == (names, unit)
    np.testing.assert_allclose(mesh.bounds, (0, 5, 0, 1, 0, 1), atol=1e-12)
    np.testing.assert_allclose(oracle.volume(mesh), 3)
    assert wb.check(mesh).ok


def gltf_tree(*arrays):
    """A unit cube, whose accessors are 0 and 1; those of `arrays` follow."""
    kinds = {"float32": 5126, "uint16": 5123, "int16": 5122, "uint8": 5121, "uint32": 5125}
    tree = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": [], "buffers": []}
    for i, array in enumerate([POINTS.astype("f4"), FACES.astype("u2").ravel(), *arrays]):
        uri = "data:application/octet-stream;base64," + base64.b64encode(array.tobytes()).decode()
        tree["buffers"].append({"uri": uri, "byteLength": array.nbytes})
        tree["bufferViews"].append({"buffer": i, "byteLength": array.nbytes})
        form = {1: "SCALAR", 2: f"VEC{array.shape[-1]}", 3: "MAT4"}[array.ndim]
        kind = kinds[array.dtype.name]
        tree["accessors"].append(
            {"bufferView": i, "count": len(array), "componentType": kind, "type": form}
        )
    tree["meshes"] = [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}]
    return tree | {"nodes": [{"mesh": 0}], "scenes": [{"nodes": [0]}]}


def gltf(folder, tree):
    (path := folder / "a.gltf").write_text(json.dumps(tree))
    return path


def mesh_xml(points=POINTS, faces=FACES):
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*point) for point in points)
    triangles = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*face) for face in faces)
    return f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"


CUBE = f'<object id="1" name="cube">{mesh_xml()}</object>', '<item objectid="1"/>'


def model_xml(resources, build="", unit="millimeter"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><model unit="{unit}" xmlns="{_3MF}/core/2015/02" '
        f'xmlns:p="{_3MF}/production/2015/06"><resources>{resources}</resources>'
        f"<build>{build}</build></model>"
    )


def relation(target, kind=f"{_3MF}/2013/01/3dmodel"):
    link = f'<Relationship Id="r" Target="{target}" Type="{kind}"/>'
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{link}</Relationships>'


def threemf(folder, model, more=None):
    types = (
        f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" ContentType='
        '"application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="model" '
        'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
    )
    members = {"[Content_Types].xml": types, "_rels/.rels": relation("/3D/3dmodel.model")}
    with zipfile.ZipFile(path := folder / "a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {**members, "3D/3dmodel.model": model, **(more or {})}.items():
            archive.writestr(name, text)
    return path


def collada(folder, nodes, cells=None, points=POINTS, changes=()):
    """The geometry is #g, and the node #n holds it. The source #c has the points as colours.

    `changes` are pairs of a piece of the text and what replaces it.
    """

    def source(name, values, params):
        named = "".join(f'<param name="{param}" type="float"/>' for param in params)
        return (
            f'<source id="{name}"><float_array id="{name}a" count="{values.size}">'
            f"{' '.join(map(str, values.ravel()))}</float_array><technique_common>"
            f'<accessor source="#{name}a" count="{len(values)}" stride="3">{named}</accessor>'
            "</technique_common></source>"
        )

    cells = cells or (
        '<triangles count="12"><input semantic="VERTEX" source="#v" offset="0"/>'
        f"<p>{' '.join(map(str, FACES.ravel()))}</p></triangles>"
    )
    text = (
        '<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">'
        '<asset><unit name="cm" meter="0.01"/><up_axis>Z_UP</up_axis></asset>'
        '<library_materials><material id="m"><instance_effect url="#no"/></material>'
        '</library_materials><library_geometries><geometry id="g"><mesh>'
        f"{source('p', points, 'XYZ')}{source('c', np.nan_to_num(points), 'RGB')}"
        f'<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>{cells}</mesh>'
        '</geometry></library_geometries><library_nodes><node id="n" name="cube">'
        '<instance_geometry url="#g"/></node></library_nodes><library_visual_scenes>'
        f'<visual_scene id="s">{nodes}</visual_scene></library_visual_scenes>'
        '<scene><instance_visual_scene url="#s"/></scene></COLLADA>'
    )
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (path := folder / "a.dae").write_text(text, "utf-8")
    return path


def step_ball(folder, unit="SI_UNIT(.MILLI.,.METRE.)", more=""):
    """A ball of radius 10 round (1, 2, 30). #31 is 25.4 millimetres."""
    (path := folder / "ball.step").write_text(f"""ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));
ENDSEC;
DATA;
#2=APPLICATION_CONTEXT('');
#3=SHAPE_DEFINITION_REPRESENTATION(#4,#10);
#4=PRODUCT_DEFINITION_SHAPE('','',#5);
#5=PRODUCT_DEFINITION('design','',#6,#9);
#6=PRODUCT_DEFINITION_FORMATION('','',#7);
#7=PRODUCT('ball','ball','',(#8));
#8=PRODUCT_CONTEXT('',#2,'mechanical');
#9=PRODUCT_DEFINITION_CONTEXT('part definition',#2,'design');
#10=ADVANCED_BREP_SHAPE_REPRESENTATION('',(#15),#27);
#15=MANIFOLD_SOLID_BREP('',#16);
#16=CLOSED_SHELL('',(#17));
#17=ADVANCED_FACE('',(#18),#22,.T.);
#18=FACE_BOUND('',#19,.T.);
#19=VERTEX_LOOP('',#20);
#20=VERTEX_POINT('',#21);
#21=CARTESIAN_POINT('',(1.,2.,20.));
#22=SPHERICAL_SURFACE('',#23,10.);
#23=AXIS2_PLACEMENT_3D('',#24,#25,#26);
#24=CARTESIAN_POINT('',(1.,2.,30.));
#25=DIRECTION('',(0.,0.,1.));
#26=DIRECTION('',(1.,0.,0.));
#27=(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT((#28,#29,#30))
REPRESENTATION_CONTEXT('',''));
#28=({unit if "CONV" in unit else ""} LENGTH_UNIT() NAMED_UNIT(*) {"" if "CONV" in unit else unit});
#29=(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.));
#30=(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT());
#31=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#32);
#32=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));
{more}ENDSEC;
END-ISO-10303-21;
""")
    return path


def step_assembly(folder, *names):
    """The ball once for each name, at x = 100, 200, ..."""
    more = """#40=PRODUCT('whole','whole','',(#8));
#41=PRODUCT_DEFINITION_FORMATION('','',#40);
#42=PRODUCT_DEFINITION('design','',#41,#9);
#43=PRODUCT_DEFINITION_SHAPE('','',#42);
#44=SHAPE_DEFINITION_REPRESENTATION(#43,#45);
#45=SHAPE_REPRESENTATION('',(#46),#27);
#46=AXIS2_PLACEMENT_3D('',#47,#25,#26);
#47=CARTESIAN_POINT('',(0.,0.,0.));
"""
    for n, name in enumerate(names, 1):
        more += f"""#{n}01=CARTESIAN_POINT('',({n}00.,0.,0.));
#{n}02=AXIS2_PLACEMENT_3D('',#{n}01,#25,#26);
#{n}03=ITEM_DEFINED_TRANSFORMATION('','',#46,#{n}02);
#{n}04=(REPRESENTATION_RELATIONSHIP('','',#10,#45)
REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{n}03) SHAPE_REPRESENTATION_RELATIONSHIP());
#{n}05=NEXT_ASSEMBLY_USAGE_OCCURRENCE('{n}','{name}','',#42,#5,$);
#{n}06=PRODUCT_DEFINITION_SHAPE('','',#{n}05);
#{n}07=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{n}04,#{n}06);
"""
    return step_ball(folder, more=more)
