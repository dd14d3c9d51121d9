"""The typed view of what the plugins supply."""

from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

import attrs

from meterlab.catalog.discovery import Kind, Plugin
from meterlab.catalog.entries import PluginEntry
from meterlab.errors import InputError, PluginError, suggest
from meterlab.spec.fluid import FluidCorrelation
from meterlab.spec.model import MeterModel
from meterlab.spec.representation import Representation

T = TypeVar("T")


@attrs.frozen
class Supplied(Generic[T]):
    """A class or command, with the plugin that supplies it."""

    kind: Kind
    name: str
    item: T
    plugin: Plugin

    def answers_to(self, name: str) -> bool:
        """Whether this is its name, alone or after its plugin's."""
        return name in (self.name, f"{self.plugin.name}:{self.name}", f"{self.plugin.own_name}:{self.name}")


@attrs.frozen
class Catalog:
    """Looks names up among the plugins. `plugin:name` picks one of several."""

    plugins: tuple[Plugin, ...]
    known: Mapping[str, PluginEntry] = attrs.field(factory=dict)  # the registry's word on plugins

    def model(self, name: str) -> Supplied[type[MeterModel]]:
        """A meter model."""
        return self.find("model", name)

    def correlation(self, name: str) -> Supplied[type[FluidCorrelation]]:
        """A fluid correlation."""
        return self.find("correlation", name)

    def representation(self, name: str) -> Supplied[type[Representation]]:
        """A calibration representation."""
        return self.find("representation", name)

    def __iter__(self) -> Iterator[Supplied[Any]]:
        for plugin in self.plugins:
            for (kind, name), item in plugin.supplies.items():
                yield Supplied(kind, name, item, plugin)

    def find(self, kind: Kind, name: str) -> Supplied[Any]:
        """The one thing of this kind and name."""
        owner, _, plain = name.rpartition(":")
        named = [each for each in self if (each.kind, each.name) == (kind, plain)]
        found = [each for each in named if owner in ("", each.plugin.name)]
        found = found or [each for each in named if owner == each.plugin.own_name]  # a later plugin took its name
        if any(each.item is not found[0].item for each in found):  # a script may list a class that is also installed
            owners = [each.plugin.name for each in found]
            choices = " or ".join(f'"{each}:{plain}"' for each in owners)
            raise PluginError(f'the plugins {" and ".join(owners)} each supply a {kind} "{plain}". Write {choices}.')
        if not found:
            raise self._absence(kind, owner, plain)
        return found[0]

    def shortest_name(self, supplied: Supplied[Any]) -> str:
        """The name by which `find` gives this, with its plugin's only if another has it too."""
        others = {(each.kind, each.name) for each in self if each.item is not supplied.item}
        return f"{supplied.plugin.name}:{supplied.name}" if (supplied.kind, supplied.name) in others else supplied.name

    def unavailable(self, name: str, install: str = "") -> str:
        """Why a plugin cannot be used and what to do about it; empty if it can."""
        plugin = next((plugin for plugin in self.plugins if plugin.name == name), None)
        if plugin is None:
            install = (self.known[name].install if name in self.known else "") or install
            return f'the plugin "{name}" is not installed. Install {install or "the package that holds it"}.'
        if plugin.status == "disabled":
            return f'the plugin "{name}" is disabled. Remove `enabled = false` from [plugins.{name}].'
        return f'the plugin "{name}" is broken: {plugin.reason}' if plugin.status == "broken" else ""

    def _absence(self, kind: Kind, owner: str, plain: str) -> InputError:
        owners = [owner] if owner else [name for name, entry in self.known.items() if plain in entry.provides]
        for name in owners:
            if why := self.unavailable(name):
                return PluginError(f'the {kind} "{plain}" cannot be used, because {why}')
        names = [each.name for each in self if each.kind == kind and owner in ("", each.plugin.name)]
        message = f'no {kind} is named "{plain}"{f" in the plugin {owner}" if owner else ""}. {suggest(plain, names)}'
        if broken := [plugin.name for plugin in self.plugins if plugin.status == "broken"]:
            message += f" It may be in a broken plugin ({', '.join(broken)}): `meterlab plugins list` says why."
        return InputError(message)
