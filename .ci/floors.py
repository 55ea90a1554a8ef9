"""Print the lowest version of each dependency that pyproject.toml allows, as pip's constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["mpich"]:
    name, floor = re.findall(r"([\w-]+)>=([\d.]+)", requirement)[0]
    print(f"{name}=={floor}")
