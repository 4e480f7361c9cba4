from .game import Outcome as Outcome
from .game import play as play
from .model import TriggerModel as TriggerModel
from .parameters import Parameters as Parameters
from .simulation import simulate as simulate
