import re
import runpy
from pathlib import Path

import pytest

from resilient_field_recovery.cli.launching.programs import MeshArguments, RobotArguments
from resilient_field_recovery.lab.ros.parameters import AdversarySettings
from resilient_field_recovery.parameters.monitor import MonitorSettings
from resilient_field_recovery.settings import declared

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_names_every_setting():
    text = (ROOT / "docs" / "reference.md").read_text()
    names = {
        n
        for cls in (MeshArguments, RobotArguments, MonitorSettings, AdversarySettings)
        for n in declared(cls)
    }
    assert {name for name in names if f"`{name}`" not in text} == set()


def test_the_launch_files_that_are_named_are_shipped_and_import_what_exists():
    text = "".join(map(Path.read_text, PAGES))
    ours = re.sub(r"ros2 launch (?!resilient_field_recovery )\w+ \S+", "", text)
    named = set(re.findall(r"\w+\.launch\.py", ours))
    files = sorted((ROOT / "launch").glob("*.launch.py"))
    assert {file.name for file in files} == named
    for module in re.findall(r"from (resilient\S+) import", "".join(map(Path.read_text, files))):
        assert (ROOT / module.replace(".", "/")).with_suffix(".py").exists()


def test_the_worked_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "paper.md").read_text(), re.S)[1]
    Path("example.py").write_text(code)
    runpy.run_path("example.py")
    assert capsys.readouterr().out.split() == ["True", "[", "10.", "200.", "61.]"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
