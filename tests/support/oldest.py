"""Prints pip's constraints for the oldest version of each dependency that the project allows."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for needed in project["dependencies"] + extras["cluster"] + extras["roads"][:1]:
        name, version = re.match(r"([\w-]+)>=([\d.]+)", needed).groups()
        print(f"{name}~={version}.0" if version.count(".") > 1 else f"{name}=={version}")
