class Workspace:
    def __init__(
        self, n: int, memory: int, preconditioned: bool, kernels: str, threads: int
    ) -> None: ...
