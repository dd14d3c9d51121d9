import re
import tomllib
from pathlib import Path

import meterlab
from meterlab.catalog.discovery import BASES, HOOKS, installed_plugins

import surface

ROOT = Path(__file__).parent.parent


def test_the_public_surface_is_the_one_promised(folder):
    promised = set((ROOT / "tests" / "released" / "surface.txt").read_text(encoding="utf-8").splitlines())
    offered = set(surface.lines())
    assert sorted(promised - offered) == [], "Released programs rely on these."
    assert sorted(offered - promised) == [], "If these are to be promised for good, add them to surface.txt."


def test_the_manual_names_every_public_name_hook_command_and_option(folder):
    manual = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    commands = [line.split()[-1] for line in surface.lines() if line.startswith("command")]
    for name in {*meterlab.__all__, *HOOKS.values(), *commands}:
        assert re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", manual), name


def test_folders_entry_points_import_rules_and_the_registry_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    registry = tomllib.loads((ROOT / "registry.toml").read_text(encoding="utf-8"))["plugins"]
    folders = {path.parent.name for path in ROOT.glob("plugins/*/__init__.py")}
    rules = project["tool"]["importlinter"]
    assert project["project"]["entry-points"]["meterlab"] == {name.removeprefix("meterlab_"): name for name in folders}
    assert set(rules["root_packages"]) == {"meterlab", *folders}
    assert (
        set(rules["contracts"][1]["layers"][0].split(" | ")) == set(rules["contracts"][2]["source_modules"]) == folders
    )
    supplied = {
        plugin.name: {name for kind, name in plugin.supplies if kind in BASES}
        for plugin in installed_plugins()
        if plugin.distribution == "meterlab"
    }
    assert {name: set(entry["provides"]) for name, entry in registry.items()} == supplied
    assert {f"meterlab_{name}" for name in supplied} == folders
