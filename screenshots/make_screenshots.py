"""Take the pictures of the workbench in this folder, from the built-in sample.

xvfb-run -a -s "-screen 0 1600x1000x24" python screenshots/make_screenshots.py
"""

from pathlib import Path

from PIL import Image

import wrapbench as wb
from wrapbench.workbench.system import application

HERE = Path(__file__).parent
IN_THE_MOTOR = (-80.0, 0.0, 41.0)


def main() -> None:
    app = application()
    from qtpy.QtCore import QEventLoop

    from wrapbench.workbench.preferences import Preferences
    from wrapbench.workbench.records import Origin
    from wrapbench.workbench.window import Workbench

    window = Workbench(Preferences(None))
    session, views = window.session, window.views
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

    try:
        session.change(alpha="1.5%")
        session.open(Origin())
        settle()
        views.link.camera.Dolly(1.06)
        take("workbench")

        session.change(
            method="delaunay", alpha="2%", sizes=(wb.LocalSize("0.6%", patches="inlet"),)
        )
        session.wrap()
        window.tabs.setCurrentWidget(window.tabs.sizes)
        views.choose_style("edges")
        take("workbench-delaunay")

        session.change(method="octree", alpha="1%", sizes=())
        session.wrap()
        window.tabs.setCurrentWidget(window.tabs.points)
        views.choose_style("translucent")
        session.place(IN_THE_MOTOR)
        session.find_leak()
        settle()
        views.link.home()
        take("workbench-leak")
    finally:
        window.close()


if __name__ == "__main__":
    main()
