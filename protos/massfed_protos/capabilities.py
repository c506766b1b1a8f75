"""The methods that a node of this release answers."""

import pkgutil
from importlib import import_module

from massfed_protos import v1

CAPABILITIES: list[str] = sorted(
    method.name
    for module in pkgutil.iter_modules(v1.__path__)
    if module.name.endswith("_pb2")
    for service in import_module(
        f"{v1.__name__}.{module.name}"
    ).DESCRIPTOR.services_by_name.values()
    for method in service.methods
)
