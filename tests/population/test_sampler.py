"""The multilevel sampler's pieces: against exact likelihoods, finite differences and the prior's own draws."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

import pybcdm
from pybcdm.population.posterior import Quantities, prior_draw
from pybcdm.population.sampler import running
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.starts import start_population
from pybcdm.population.sampler.trajectories import move_all, move_levels
from tests import monte_carlo as mc
from tests.population.studies import frame_of, request_for, trials_of, warm_chains

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
FORMULAS = ["direction ~ cue + size + (1 | word)", "caution ~ group", "speed ~ cue + (cue || participant)"]


@pytest.fixture(scope="module", params=["hcdm", "bddm"])
def chain(request):
    """Most cells are swept. One person has five trials, which are scored one by one."""
    frame = frame_of(4, 16, request.param).iloc[27:].assign(trial=lambda rows: np.arange(len(rows)))
    asked = request_for(frame, FORMULAS, request.param, anchors=[50], order="trial")
    return warm_chains(asked)[0]


@pytest.mark.monte_carlo
def test_the_gradient_with_the_levels_carried_along(chain):
    before = chain.point.copy()
    target = NonCentredTarget(chain)
    start, gradient, at_start = target.position.copy(), target.gradient.copy(), target.log_density

    def log_density(position):
        target.position[:] = position
        target.update()
        return target.log_density

    n_scores = len(start) - len(chain.inverse_mass_root)
    axes = block_diag(chain.inverse_mass_root.T, np.eye(n_scores)[gradient[-n_scores:] != 0])
    slopes = [(log_density(start + 0.03 * axis) - log_density(start - 0.03 * axis)) / 0.06 for axis in axes]
    np.testing.assert_allclose(slopes, axes @ gradient, atol=0.03)
    assert np.abs(slopes).mean() > 0.3  # 0.85 over seeds, with an SD of 0.1
    assert log_density(start) == pytest.approx(at_start, abs=1e-3)
    np.testing.assert_allclose(chain.point.coefficients, before.coefficients, atol=1e-8)


@pytest.mark.monte_carlo
def test_every_move_keeps_the_point_up_to_date(chain):
    for _ in range(5):
        chain.iterate(adapt_rate=0)
        before = chain.point.copy()
        chain.refresh()
        np.testing.assert_allclose(before.pointwise, chain.point.pointwise, atol=1e-3)
        np.testing.assert_allclose(before.gradient, chain.point.gradient, rtol=0.01, atol=0.02)


@pytest.mark.monte_carlo
def test_an_sd_is_half_t_under_the_prior():
    request, rng = request_for(frame_of(3, 2), ["caution ~ 1 + (1 | word)"]), mc.rng()
    quantities = Quantities(request.log_likelihood.design)
    draws = np.array(
        [quantities.of(prior_draw(request.log_likelihood.design, request.prior, rng)) for _ in range(4000)]
    )
    for row in quantities.labels.query("parameter == 'a' and kind == 'sd'").index:
        assert (
            stats.kstest(
                draws[:, row] / request.prior.sizes["a"]["sd"], lambda x: 2 * stats.t(5).cdf(x) - 1
            ).pvalue
            > mc.ALPHA
        )


@pytest.mark.monte_carlo
def test_trials_that_say_nothing_leave_the_prior():
    """RTs below any `ter` are all guesses. Every move, with its Jacobian, must then keep the prior as it is."""
    frame, priors = frame_of(3, 2).assign(rt=0.2), {"ter": 1.0, "p_guess": 0.1, "z1": 0}
    formulas = ["direction ~ cue + (1 | word)", "speed ~ cue + (cue || participant)", "caution ~ group"]
    request = request_for(frame, formulas, priors=priors, habits={"travel": False})
    (chain,) = warm_chains(request)
    problem, quantities = chain.problem, Quantities(chain.problem.design)
    run, rng = running.Run(problem, quantities, mc.seed(), 0, 10), mc.rng(1)
    run.chain = chain
    chain.levels[0].is_slow = np.arange(3) == 1
    for index, levels in enumerate(run.chain.levels):  # a wrong rough posterior may only cost speed
        hessians = levels.hessians + 3 * np.eye(len(levels.precision))
        run.chain.set_approximation(index, hessians, levels.linear_terms + 0.5)
    while len(run.rows) < 4000:
        run.advance(4000)
    draws = np.array(run.rows).T
    direct = np.array([quantities.of(prior_draw(problem.design, request.prior, rng)) for _ in range(8000)]).T
    levels = np.array([[0.1], [0.5], [0.9]])
    below = draws < np.quantile(direct, levels[:, 0], axis=1)[..., None]
    size = mc.joint_size(mc.chain_size(below[:, :, None]), direct.shape[1])
    mc.assert_shares(below.mean(axis=2), levels, size, within=[[0.17], [0.23], [0.17]])


@pytest.mark.monte_carlo
def test_steps_that_are_far_too_long_count_as_divergent_and_change_nothing(chain):
    before = chain.point.copy()
    n_people = len(chain.of_levels(0))
    levels = chain.levels[0]
    hessians, linear_terms = levels.hessians, levels.linear_terms
    sizes = [np.zeros(len(each.step_sizes)) for each in chain.levels]
    assert move_all(
        chain, 300 * chain.inverse_mass_root * is_effect(chain), 1.0, sizes, 5, mc.rng()
    ).has_diverged
    # Without the likelihood's curvature in the mass matrix, the first person's steps overshoot.
    chain.set_approximation(0, hessians * (np.arange(n_people) > 0)[:, None, None], linear_terms)
    steps = np.where(np.arange(n_people) == 0, 3.0, 0.0)
    no_path = np.empty((0, 2, *chain.of_levels(0).shape))
    outcome = move_levels(chain, 0, steps, np.full(n_people, 10), no_path, mc.rng())
    chain.set_approximation(0, hessians, linear_terms)
    assert outcome.has_diverged.tolist() == [True] + [False] * (n_people - 1)
    np.testing.assert_array_equal(chain.point.coefficients, before.coefficients)


def is_effect(chain):
    return (np.arange(len(chain.inverse_mass_root)) < len(chain.effects))[:, None]


def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one(tmp_path, monkeypatch):
    trials, options = trials_of(frame_of(4, 5)), {"chains": 2, "draws": 60, "max_draws": 110, "anchors": None}
    whole, draw, done = pybcdm.multilevel(trials, "hcdm", **options), running.Run._draw, []

    def counted(run):
        done.append(None)
        if len(done) >= 150 and len(kills) == 0:
            kills.append(None)
            raise KeyboardInterrupt
        draw(run)

    kills = []
    monkeypatch.setattr(running.Run, "_draw", counted)
    with pytest.raises(KeyboardInterrupt):
        pybcdm.multilevel(trials, "hcdm", checkpoints=tmp_path, **options)
    done.clear()
    resumed = pybcdm.multilevel(trials, "hcdm", checkpoints=tmp_path, **options)
    assert len(done) <= 2 * 50 and resumed.posterior.quantities.shape[1] == 110
    np.testing.assert_array_equal(resumed.posterior.quantities, whole.posterior.quantities)
    assert resumed.notes == whole.notes and "did not converge" in " ".join(resumed.notes)
    done.clear()
    next(tmp_path.glob("*chain2.npz")).unlink()  # as the message about a damaged one advises
    afresh = pybcdm.multilevel(trials, "hcdm", checkpoints=tmp_path, **options)
    assert len(done) == 110
    np.testing.assert_array_equal(afresh.posterior.quantities, whole.posterior.quantities)
    done.clear()
    pybcdm.multilevel(trials, "hcdm", checkpoints=tmp_path, seed=2, **options)
    assert len(done) == 2 * 110


def test_a_model_without_any_grouping_is_sampled():
    names = ["direction", "speed", "caution", "z1", "z2", "ter", "p_guess"]
    formulas = [f"{name} ~ 1 + (0 | participant)" for name in names]
    options = {"rivals": False, "anchors": None, "chains": 2, "draws": 50, "max_draws": 50}
    study = pybcdm.multilevel(trials_of(frame_of(4, 10, cue=0, size=0)), "hcdm", formulas, **options)
    assert set(study.summary()["kind"]) == {"effect"}
    assert study.means("location")["mean"][0] == pytest.approx(44, abs=12)


def test_a_chain_starts_at_the_ratings_that_are_not_anchored():
    """From their mean, the anchors' pull can hold a chain at a lower peak, with the direction on the anchor."""
    frame = frame_of(4, 20)
    frame["rating"] = np.where(np.arange(len(frame)) % 10 < 7, 100, 30 + np.arange(len(frame)) % 5)
    request = request_for(frame, "direction ~ size", anchors=[100])
    chain = Chain(Problem(request.log_likelihood, request.prior), np.random.default_rng(0))
    start_population(chain)
    directions = (request.log_likelihood.matrix @ chain.point.coefficients)[-len(frame) :]
    assert 100 * directions.mean() / np.pi == pytest.approx(33, abs=3)
