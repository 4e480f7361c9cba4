"""The Mesa models and their agents."""

from abm.model import agents
from abm.model.agents import ExtensibleAgent, TriggerAgent
from abm.model.extensible_model import ExtensibleModel
from abm.model.trigger_model import TriggerModel
from abm.support import moved

__all__ = ["ExtensibleAgent", "ExtensibleModel", "TriggerAgent", "TriggerModel"]

# The names in pickles of version 0.1.0. Such a pickle imports this package before any of them.
__getattr__ = moved.finder(_recorded="abm.model.reporters:recorded")
moved.former_module(
    "abm.agents",
    TriggerAgent="abm.model:TriggerAgent",
    Everyone="abm.model.mesa_versions:AllAgents",
)
moved.former_module("abm.individuals", Individuals="abm.model.old_pickles:Fields")
moved.former_module("abm.roster", Roster="abm.model.old_pickles:Attributes")
moved.former_module("abm.state", State="abm.model.old_pickles:Fields")
# Those of version 0.2.0.
vars(agents)["__getattr__"] = moved.finder(AllAgents="abm.model.mesa_versions:AllAgents")
moved.former_module(
    "abm.model.groups",
    Groups="abm.model.rule_tools.groups:Groups",
    Games="abm.model.old_pickles:Attributes",
)
