"""Packaging for pip, without ROS. colcon builds from CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

HERE = Path(__file__).parent
MANIFEST = ElementTree.parse(HERE / "package.xml")


def requirements(*names: str) -> list[str]:
    """The packages that these files in requirements/ list."""
    texts = [(HERE / "requirements" / f"{name}.txt").read_text(encoding="utf-8") for name in names]
    return [line for text in texts for line in text.splitlines() if line[:1] not in ("", "#")]


setup(
    name="platoon_mpc",
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    packages=find_packages(include=["platoon_mpc", "platoon_mpc.*"]),
    python_requires=">=3.10",
    install_requires=requirements("core", "traces", "recording", "batch"),
    extras_require={"sumo": requirements("sumo")},
    entry_points={"console_scripts": ["platoon-mpc = platoon_mpc.cli.main:main"]},
)
