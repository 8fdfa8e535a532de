"""A rough measure of a stage's time, to decide what is small enough to run unasked."""

from spam_explorer.recovery.plan import Plan

# Each of these is about a second of work on one core.
_QUERIES, _PRODUCTS, _CVXPY_SOLVES = 15e6, 2e10, 12


def estimated_seconds(plan: Plan, order: int) -> float:
    """Estimate the time of one stage on a synthetic model, from its settings alone."""
    stage = plan.stages[order]
    solves, columns = stage.points * stage.hashes, (plan.domain.d / order) ** order
    products = solves * stage.n * (columns + stage.n * stage.sparsity**2)
    seconds = stage.queries / _QUERIES
    seconds += products * (1 if plan.solver == "exact" else 50) / _PRODUCTS
    return float(seconds + solves / _CVXPY_SOLVES * (plan.solver == "cvxpy"))
