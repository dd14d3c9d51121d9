"""Finds plugins and asks each, alone, what it supplies, so that one's mistake costs no other."""

import contextlib
import inspect
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from importlib import metadata
from typing import Any, Literal, TypeAlias

import attrs
import pluggy

from meterlab.errors import PluginError, suggest
from meterlab.spec import hooks
from meterlab.spec.component import Axis, Component, Declared, declared
from meterlab.spec.declarations import check_declarations
from meterlab.spec.fluid import FluidCorrelation
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import Parameter, parameters_of
from meterlab.spec.representation import Representation

Kind: TypeAlias = Literal["model", "correlation", "representation", "command", "candidate"]
HOOKS: Mapping[Kind, str] = {
    "model": "meterlab_meter_models",
    "correlation": "meterlab_fluid_correlations",
    "representation": "meterlab_calibration_representations",
    "command": "meterlab_commands",
    "candidate": "meterlab_candidates",
}
BASES: Mapping[Kind, type[Component]] = {
    "model": MeterModel,
    "correlation": FluidCorrelation,
    "representation": Representation,
}
SCRIPT = "script"  # the plugin name of classes passed to `meterlab.load`


@attrs.frozen(kw_only=True)
class Plugin:
    """One plugin: what it supplies by kind and name, or why it supplies nothing."""

    name: str
    distribution: str = ""
    version: str = ""
    status: Literal["ok", "broken", "disabled"] = "ok"
    reason: str = ""
    supplies: Mapping[tuple[Kind, str], Any] = attrs.field(factory=dict)

    @property
    def is_ours(self) -> bool:
        """Whether it comes with meterlab."""
        return self.distribution == "meterlab"

    @property
    def own_name(self) -> str:
        """The name of its entry point. `name` has its distribution's in front if another plugin has that one too."""
        return self.name.removeprefix(f"{self.distribution}.")

    @property
    def candidates(self) -> list[hooks.Candidate]:
        """Its candidates for a study."""
        return [item for (kind, _), item in self.supplies.items() if kind == "candidate"]


def installed_plugins(disabled: Collection[str] = ()) -> list[Plugin]:
    """Every plugin with an entry point. A disabled one is not imported."""
    points = list(metadata.entry_points(group="meterlab"))
    uses = Counter(point.name for point in points)
    origins: dict[int, tuple[str, str]] = {}
    plugins = []
    for point in points:
        if id(point.dist) not in origins:  # each look at a distribution parses its metadata afresh
            found = point.dist.metadata if point.dist else None
            origins[id(point.dist)] = (found["Name"], found["Version"]) if found else ("", "")
        distribution, version = origins[id(point.dist)]
        namesake = uses[point.name] > 1 and distribution != "meterlab"
        name = f"{distribution}.{point.name}" if namesake else point.name
        plugin = Plugin(name=name, distribution=distribution, version=version)
        plugins.append(attrs.evolve(plugin, status="disabled") if name in disabled else _ask(plugin, point.load))
    return sorted(plugins, key=lambda plugin: plugin.name)


def script_plugin(parts: Iterable[object]) -> Plugin:
    """One plugin made of classes, and of modules or objects with hooks. A fault is raised, not listed."""
    supplies: dict[tuple[Kind, str], Any] = {}
    for part in parts:
        kinds = [kind for kind, base in BASES.items() if isinstance(part, type) and issubclass(part, base)]
        if isinstance(part, Component):
            raise PluginError(f"plugins: pass the class {type(part).__name__}, not an instance of it.")
        found = {(kinds[0], _checked(kinds[0], part)): part} if kinds else _supplies(part)
        if twice := [name for kind, name in found if (kind, name) in supplies]:
            raise PluginError(f'plugins: two classes are named "{twice[0]}". Rename one.')
        supplies |= found
    return Plugin(name=SCRIPT, supplies=supplies)


def _ask(plugin: Plugin, load: Callable[[], object]) -> Plugin:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a stray print would land in a piped table
            return attrs.evolve(plugin, supplies=_supplies(load()))
    except PluginError as error:
        reason = str(error)
    except (Exception, SystemExit) as error:
        reason = f"loading it raised {type(error).__name__}: {error}"
    return attrs.evolve(plugin, status="broken", reason=reason)


def _supplies(module: object) -> dict[tuple[Kind, str], Any]:
    needed = getattr(module, "meterlab_api", hooks.API_VERSION)
    if not isinstance(needed, int):
        raise PluginError(f"meterlab_api is {needed!r}, and must be a whole number such as {hooks.API_VERSION}.")
    if needed > hooks.API_VERSION:
        raise PluginError(f"it needs plugin API {needed}, and this meterlab has {hooks.API_VERSION}. Upgrade meterlab.")
    manager = pluggy.PluginManager("meterlab")
    manager.add_hookspecs(hooks)
    manager.register(module)
    _check_hook_names(module, {caller.name for caller in manager.get_hookcallers(module) or ()})
    supplies: dict[tuple[Kind, str], Any] = {}
    for kind, hook in HOOKS.items():
        if not getattr(manager.hook, hook).get_hookimpls():
            continue
        result = next(iter(getattr(manager.hook, hook)()), None)
        if not isinstance(result, list | tuple):
            raise PluginError(f"{hook} returned {result!r}, and must return a list.")
        for item in result:
            name = _checked(kind, item)
            if supplies.setdefault((kind, name), item) is not item:
                raise PluginError(f'{hook} returned two that are named "{name}". Rename one.')
    return supplies


def _check_hook_names(module: object, marked: set[str]) -> None:
    for name in sorted(marked - set(HOOKS.values())):
        raise PluginError(f"{name} is not a hook. {suggest(name, HOOKS.values())}")
    for name in HOOKS.values():
        if hasattr(module, name) and name not in marked:
            raise PluginError(f"{name} lacks the @hookimpl decorator.")
    if not marked:
        raise PluginError(f"it implements no hook. Mark one of {', '.join(HOOKS.values())} with @hookimpl.")


def _checked(kind: Kind, item: Any) -> str:
    """The name of something that a hook returned, once it is known to be usable."""
    if kind == "command":
        if not inspect.isfunction(item):
            raise PluginError(f"{HOOKS[kind]} returned {item!r}, which is not a function.")
        return item.__name__.replace("_", "-")
    if kind == "candidate":
        if not (isinstance(item, hooks.Candidate) and isinstance(item.name, str) and isinstance(item.model, type)):
            raise PluginError(f'{HOOKS[kind]} returned {item!r}, and must return Candidate("name", ModelClass).')
        return item.name
    base = BASES[kind]
    if not (isinstance(item, type) and issubclass(item, base)):
        raise PluginError(f"{HOOKS[kind]} returned {item!r}, and must return subclasses of {base.__name__}.")
    name = getattr(item, "name", None)
    if not isinstance(name, str) or not name or ":" in name:
        raise PluginError(f'{item.__name__} needs a name with no colon and no annotation: name = "my-{kind}".')
    if not attrs.has(item):
        raise PluginError(f"{item.__name__} needs the decorator @attrs.frozen(kw_only=True).")
    try:
        fields = parameters_of(item)
    except NameError as error:
        raise PluginError(f"an annotation of {item.__name__} cannot be read: {error}. Import it at the top.") from error
    for field, known in fields.items():
        if _hides(base, field, known):
            raise PluginError(
                f"the field {field} of {item.__name__} hides {base.__name__}'s. Rename it, or drop its annotation."
            )
    _check_methods(item)
    return name


def _hides(base: type, field: str, known: Parameter) -> bool:
    """Whether a field stands in the way of a member of its base class.

    One that is named like a declaration does no harm, unless its default shows that it was meant as one.
    """
    if field in attrs.fields_dict(Declared) and not (field == "units" and base is MeterModel):
        columns = known.default if isinstance(known.default, tuple | Mapping) else ()
        return hasattr(base, field) and any(isinstance(name, str) for name in columns)
    return hasattr(base, field) or field in ("name", "x_axis", "y_axis")


def _check_methods(item: type) -> None:
    def lacks(base: type, *methods: str) -> list[str]:
        return [method for method in methods if getattr(item, method) is getattr(base, method)]

    if issubclass(item, MeterModel):
        if lacks(MeterModel, "respond"):
            raise PluginError(f"{item.__name__} must define respond().")
        for form in declared(item).forms:
            check_declarations(form)
    elif issubclass(item, FluidCorrelation):
        if len(lacks(FluidCorrelation, "density", "viscosity")) == 2:
            raise PluginError(f"{item.__name__} must define density() or viscosity().")
        check_declarations(item)
    elif lacks(Representation, "to_axes", "from_axes"):
        raise PluginError(f"{item.__name__} must define to_axes() and from_axes().")
    elif not all(isinstance(getattr(item, axis, None), Axis) for axis in ("x_axis", "y_axis")):
        raise PluginError(f'{item.__name__} must set x_axis and y_axis, each an Axis("name", "SI unit").')
