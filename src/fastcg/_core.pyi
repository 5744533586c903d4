from fastcg._goals import Goals
from fastcg._recipe import Recipe
from fastcg._workspace import Workspace

class Machine:
    workspace: Workspace
    def __init__(self, recipe: Recipe, workspace: Workspace, goals: Goals, size: int) -> None: ...
