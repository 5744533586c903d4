"""Whether two runs were the same, bit for bit."""


def fingerprint(result):
    counts = (result.status, result.nit, result.nfev, result.njev, result.restarts)
    history = result.history is not None and [c.tobytes() for c in vars(result.history).values()]
    return (*counts, result.x.tobytes(), result.jac.tobytes(), result.fun, history)


def finish(solver, objective):
    while not solver.done:
        solver.tell(*objective(solver.ask()))
    return solver.result()
