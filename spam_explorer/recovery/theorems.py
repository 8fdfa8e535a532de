"""The paper's recovery theorems, with the numbers of a plan put in."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from spam_explorer import checks
from spam_explorer.models.noise import is_from_paper, is_stochastic
from spam_explorer.models.shapes import steepness
from spam_explorer.models.spam import SPAM, holder_constant
from spam_explorer.printing import Printable, Table
from spam_explorer.recovery import constants
from spam_explorer.recovery.plan import Plan, StagePlan
from spam_explorer.recovery.planner import noise_unit

_AS_STATED = "L, α, D and the noise are as stated"


@dataclass(frozen=True)
class Condition:
    """One condition of a theorem on one stage.

    Attributes
    ----------
    order : int
        The order of the stage.
    setting : str
        "m", "n", "repeats", "noise", "threshold" or "nu".
    formula : str
        The condition in the paper's letters; k is the number of terms.
    needed, value : float
        The theorem's bound, which is None if L or D is unknown, and the plan's value.
    met : bool or None
        Whether the value keeps to the bound, if that is known.
    empirical : bool
        Whether the bound rests on a constant that the paper leaves open.
    upper : bool
        Whether the value must stay below the bound.
    """

    order: int
    setting: str
    formula: str
    needed: float | None
    value: float
    met: bool | None
    empirical: bool
    upper: bool = False


@dataclass(frozen=True, repr=False)
class Theorem(Printable):
    """The theorem that covers a plan.

    Attributes
    ----------
    number : int
        Its number in the paper.
    title : str
        The models and the noise that it covers.
    conditions : tuple of Condition
        Its bounds on the settings of each stage.
    disjoint : bool or None
        Whether terms of different orders use different variables, if that is known.
    queries : int or None
        The cost at the theorem's own m, n and repeats.
    assumptions : mapping from str to bool or None
        Its other hypotheses, as sentences, and whether each is met. None marks one that only the
        owner of a BlackBox can know.
    """

    number: int
    title: str
    conditions: tuple[Condition, ...]
    disjoint: bool | None
    queries: int | None
    assumptions: Mapping[str, bool | None] = field(default_factory=dict, hash=False)

    @property
    def holds(self) -> bool:
        """Whether every hypothesis is met, given that what was stated of a BlackBox is true."""
        return False not in self.assumptions.values() and all(c.met for c in self.conditions)

    def _table(self) -> Table:
        verdicts = {True: "met", False: "not met", None: "unknown"}
        rows = [
            (
                c.order,
                c.formula + " *" * c.empirical,
                "?" if c.needed is None else f"{c.needed:,.6g}",
                f"{c.value:,.6g}",
                verdicts[c.met],
            )
            for c in self.conditions
        ]
        verdicts[None] = "assumed, as it cannot be known of a BlackBox"
        notes = [f"{text}: {verdicts[met]}." for text, met in self.assumptions.items()]
        if self.queries is not None:
            notes.append(f"The theorem's own settings cost {self.queries:,} queries.")
        notes.append("* with an empirical value for a constant that the paper leaves open")
        header = ("order", "condition", "bound", "value", "verdict")
        return Table(f"Theorem {self.number}: {self.title}", header, rows, notes)


def theorem(plan: Plan) -> Theorem:
    """Say which theorem covers a plan, what it asks for, and which of its conditions hold.

    The theorems are sufficient conditions for the worst case. Runs that miss them often succeed.
    For a SPAM every hypothesis is tested, the constants of a `Shape` by a numerical search. Of a
    BlackBox, the order, the sparsity, L, alpha, D, the noise and the disjointness of the orders
    cannot be known, and are taken as stated.

    Parameters
    ----------
    plan : Plan
        What `plan` returned, or the `plan` of a result or an experiment.

    Returns
    -------
    Theorem
        Its `number` in the paper, its `conditions` and `assumptions`, whether it `holds`, and the
        `queries` that its own settings would cost.

    Raises
    ------
    ValueError
        If `plan` is not a Plan.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries in
       high dimensions", arXiv:1801.08499, Theorems 4 to 9.

    Examples
    --------
    >>> import spam_explorer as se
    >>> model = se.SPAM(50, [se.Component((7,), "oscillating", 2.0)])
    >>> found = theorem(se.plan(model))
    >>> found.number, [(c.setting, c.needed, c.value) for c in found.conditions if not c.met]
    (4, [('m', 9, 3)])
    """
    if not isinstance(plan, Plan):
        raise ValueError(f"plan is {checks.shown(plan)}: give what plan() returns.")
    gaussian = is_stochastic(plan.noise)
    family = min(plan.order, 3)
    kind = ("univariate terms", "terms up to pairs", "terms of any order")[family - 1]
    conditions = tuple(c for stage in plan.stages.values() for c in _conditions(plan, stage))
    return Theorem(
        2 + 2 * family + gaussian,
        f"{kind} under {'Gaussian' if gaussian else 'bounded'} noise",
        conditions,
        None if plan.model is None else not plan.model.shared_variables,
        _cost_at_bounds(plan, conditions),
        _assumptions(plan),
    )


def sparsity_scale(sparsity: int, d: int, order: int) -> float:
    """Return the theorems' bound on n without its constant."""
    k = max(sparsity, 1)
    if order > 2:
        return k * k * math.log(math.comb(d, order))
    return k * max(math.log(d**order / k), 1)


def _assumptions(plan: Plan) -> dict[str, bool | None]:
    """Test the hypotheses that are no bound on a setting."""
    stages = plan.stages.values()
    tests: dict[str, Callable[[SPAM], bool]] = {
        f"No term has an order above {plan.order}": lambda model: model.order <= plan.order,
        "No order has more than its k terms": lambda model: all(
            model.sizes.get(stage.order, 0) <= stage.sparsity for stage in stages
        ),
        _AS_STATED: lambda model: all(_describes(stage, model) for stage in stages),
    }
    if plan.order > 2:  # a single term inside a pair is part of that pair
        tests["Different orders share no variable"] = lambda model: not model.shared_variables
    met = {text: None if plan.model is None else test(plan.model) for text, test in tests.items()}
    doubts = {warning.code for warning in plan.warnings}
    met["The solver solves (P1) and (P2)"] = "other_solver" not in doubts
    if "false_constants" in doubts:
        met[_AS_STATED] = False
    if not is_from_paper(plan.noise):
        met["The noise is the paper's bounded or Gaussian noise"] = False
    if callable(plan.hashing):
        unproved = doubts & {"not_separated", "separation_unproved"}
        met["The hash family is shown to be perfect"] = not unproved
    return met


def _describes(stage: StagePlan, model: SPAM) -> bool:
    """Say whether a model is as smooth, and its terms as large, as a stage assumes."""
    components = [
        c for c in model.components if c.order == stage.order and c.variables in model.terms
    ]
    return (
        stage.alpha <= model.alpha
        and holder_constant(model.components, stage.alpha) <= (stage.L or 0)
        and all((stage.D or 0) <= component.D for component in components)
    )


def _conditions(plan: Plan, stage: StagePlan) -> Iterator[Condition]:
    i, L, D = stage.order, stage.L, stage.D

    def least(setting: str, formula: str, bound: float | None, empirical: bool = True) -> Condition:
        value = getattr(stage, setting)
        needed = None if bound is None else math.ceil(bound - 1e-9)
        met = None if needed is None else value >= needed
        return Condition(i, setting, formula, needed, value, met, empirical)

    def below(setting: str, formula: str, value: float, divisor: float) -> Condition:
        needed = None if D is None else D / divisor
        met = None if needed is None else value < needed
        return Condition(i, setting, formula, needed, value, met, setting == "noise", upper=True)

    fine = math.sqrt(i) * steepness(3 * L, stage.alpha, D) if L and D else None
    yield least("m", f"m ≥ {f'√{i} ' if i > 1 else ''}(3L/D)^(1/α)", fine, empirical=False)
    scale = {1: "k ln(d/k)", 2: "k ln(d²/k)"}.get(i, f"k² ln C(d, {i})")
    bound = constants.OVERSAMPLING * sparsity_scale(stage.sparsity, plan.domain.d, i)
    yield least("n", f"n ≥ c {scale}", bound)
    if is_stochastic(plan.noise):
        ticks = 2 * max(stage.m, math.ceil((fine or 0) - 1e-9)) + 1
        solves = ticks**i * stage.hashes * (math.e if i == 2 else 1)
        bound = 2 * math.log(solves) / (constants.CONCENTRATION * constants.SLACK**2)
        yield least("n", f"n ≥ 2 ln({'e·' * (i == 2)}solves) / (c₃ ε²)", bound)
        error = constants.ERROR * noise_unit(plan.noise, i, 1)
        error *= math.sqrt(2 / math.pi) if i == 2 else 1
        formula = f"N > {'72/π' if i == 2 else 9 * 2**i} (C (1+ε) σ/D)²"
        yield least("repeats", formula, D and math.floor(min(3 * error / D, 1e15) ** 2) + 1)
    else:
        delta = plan.noise.level if plan.noise else 0.0
        yield below("noise", f"δ < D / ({3 * 2**i} C)", delta, 3 * 2**i * constants.ERROR)
    yield below("threshold", "threshold < D/3", stage.threshold, 3)
    if (nu := stage.planned["nu"]) or stage.nu:
        floor, unit = stage.planned["threshold"], "n" if i == 2 else "√n"
        formula = f"threshold ≥ {constants.THRESHOLD[stage.program]:g} ν/{unit}"
        yield Condition(
            i, "threshold", formula, floor, stage.threshold, stage.threshold >= floor, True
        )
        formula = f"ν = {2**i} δ {unit}"
        if is_stochastic(plan.noise):
            formula = f"ν = (1+ε) σ {unit} √({2**i}/N)"
        # The tolerance admits the value as a table prints it.
        met = math.isclose(stage.nu, nu, rel_tol=0.005)
        yield Condition(i, "nu", formula, nu, stage.nu, met, empirical=False)


def _cost_at_bounds(plan: Plan, conditions: tuple[Condition, ...]) -> int | None:
    total = 0
    for order, stage in plan.stages.items():
        needed = {"m": 1, "n": 1, "repeats": 1}
        for condition in conditions:
            if condition.order == order and condition.setting in needed:
                if condition.needed is None:
                    return None
                needed[condition.setting] = max(needed[condition.setting], int(condition.needed))
        total += (4 * needed["m"] + 2) ** order * needed["n"] * needed["repeats"] * stage.hashes
    return total
