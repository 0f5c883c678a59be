"""Take the pictures of the workbench in this folder, from the built-in sample and a duct.

xvfb-run -a -s "-screen 0 1600x1000x24" python screenshots/make_screenshots.py
"""

from pathlib import Path

import numpy as np
import pyvista as pv
from PIL import Image

import wrapbench as wb
from wrapbench.workbench.system import application

HERE = Path(__file__).parent


def duct() -> pv.PolyData:
    """An elbow that narrows, open at both ends."""
    turn = np.linspace(0, np.pi / 2, 24)
    bend = 80 * np.column_stack([np.sin(turn), 0 * turn, 1 - np.cos(turn)])
    middle = pv.MultipleLines(np.vstack([(-120, 0, 0), bend, (80, 0, 140)]))
    middle["radius"] = np.r_[30, np.linspace(30, 22, len(bend)), 22]
    tube = middle.tube(scalars="radius", absolute=True, n_sides=40, capping=False).triangulate()
    return pv.PolyData.from_regular_faces(tube.points, tube.regular_faces)


def main() -> None:
    app = application()
    from qtpy.QtCore import QEventLoop

    from wrapbench.workbench.preferences import Preferences
    from wrapbench.workbench.records import Origin
    from wrapbench.workbench.window import Workbench

    window = Workbench(Preferences(None))
    session, views = window.session, window.views
    page, findings = window.ways.wrapping, window.findings
    window.resize(1440, 840)
    window.show()

    def settle() -> None:
        app.processEvents()
        while not window.is_settled:
            app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        if session.last_error:
            raise SystemExit(session.last_error)

    def take(name: str) -> None:
        settle()
        path = HERE / f"{name}.png"
        window.files.save_screenshot(path)
        with Image.open(path) as picture:
            picture.convert("RGB").save(path, optimize=True)

    def show(origin: Origin, **settings: object) -> None:
        session.close_model()
        session.change(**settings)
        session.open(origin)
        settle()

    try:
        show(Origin(), alpha="1.5%")
        views.link.camera.Dolly(1.06)
        findings.defects.table.topLevelItem(0).setExpanded(True)
        take("workbench")

        fine = wb.LocalSize("0.6%", bounds=(110, 160, -50, 50, -50, 50))
        session.change(method="delaunay", alpha="2%", sizes=(fine,))
        session.wrap()
        page.folds.open(page.sizes)
        findings.tabs.setCurrentWidget(findings.patches)
        views.choose_style("edges")
        take("workbench-delaunay")

        page.folds.open(None)
        views.choose_style("plain")
        show(Origin(), method="octree", alpha="0.8%")
        findings.leak.trace.click()
        views.section.scope.buttons["all"].click()
        take("workbench-leak")

        page.folds.open(page.cavities)
        show(Origin(mesh=duct()), method="delaunay", alpha="1.5%", gap="25%", seeds=((-50, 0, 0),))
        for cap, name in zip(caps := findings.caps.caps, ("inlet", "outlet"), strict=True):
            session.rename(session.names.with_cap(cap, name, caps))
        views.link.fit((-0.6, -1, 0.5))
        take("workbench-fluid")

        session.choose_way("repair")
        show(Origin())
        window.ways.start()
        settle()
        views.link.camera.Dolly(1.04)
        take("workbench-repair")
    finally:
        window.close()


if __name__ == "__main__":
    main()
