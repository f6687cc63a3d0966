"""The reliability of systems, from that of their components."""

from wearcast.systems.dependent import CIMatrix, DependentReliability, cim
from wearcast.systems.fleet import RollUp, roll_up
from wearcast.systems.networks import network
from wearcast.systems.notation import parse_structure
from wearcast.systems.structure import Importance, PathSet, Structure, k_of_n, parallel, series

__all__ = [
    "CIMatrix",
    "DependentReliability",
    "Importance",
    "PathSet",
    "RollUp",
    "Structure",
    "cim",
    "k_of_n",
    "network",
    "parallel",
    "parse_structure",
    "roll_up",
    "series",
]
