"""Named methods, with closed-form certificates where they are known, and the oracle classes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hduality_catalog import best, composite, fixed_point, minimization, schedules
from hduality_catalog.family import Family, dual_family
from hduality_catalog.fixed_point import best_known
from hduality_catalog.oracles import ORACLES
from pepit_hduality import Cocoercive, Convex, LipschitzMonotone, Monotone, Setting, SmoothConvex, Sum
from pepit_hduality.hooks import NamedMethod, OracleClass, hookimpl


@hookimpl
def hduality_methods() -> list[NamedMethod]:
    ogm = replace(best.named("ogm", "DS", strong=False), steps=minimization.ogm)
    ohm = Family("ohm", "OHM", "DG", "operator", fixed_point.ohm, partial(best_known, setup="DG"))
    obs = Family("obs-f", "OBS-F", "DS", "function", schedules.obs_f, schedules.obs_f_known)
    return [
        Family("gradient-descent", "gradient descent", "DS", "function", minimization.gradient_descent),
        Family("silver", "gradient descent with silver steps", "DS", "function", minimization.silver),
        Family("heavy-ball", "the heavy ball method", "DS", "function", minimization.heavy_ball),
        Family("nesterov", "Nesterov's method", "DS", "function", minimization.nesterov),
        Family("triple-momentum", "triple momentum", "DD", "function", minimization.triple_momentum),
        ogm,
        dual_family(ogm, "ogm-g", "OGM-G", best.named("ogm-g", "SG", strong=False).closed_form),
        item := best.named("item", "DD", strong=True),
        dual_family(item, "item-gg", "ITEM-GG", best.named("item-gg", "GG", strong=True).closed_form),
        best.named("lemniscate", "DG", strong=False),
        best.named("item-dg", "DG", strong=True),
        best.named("item-gd", "GD", strong=True),
        best.named("item-f", "SS", strong=True),
        obs,
        dual_family(obs, "obs-g", "OBS-G"),
        Family("picard", "Picard iteration", "DD", "operator", fixed_point.picard, partial(best_known, setup="DD")),
        Family("krasnoselskii-mann", "Krasnoselskii–Mann", "DG", "operator", fixed_point.krasnoselskii_mann),
        Family("halpern", "Halpern iteration", "DG", "operator", fixed_point.halpern),
        ohm,
        dual_family(ohm, "dual-ohm", "Dual-OHM", fixed_point.dual_ohm_known),
        best.BestKnown("best-known", "the best known method", "DS", "function", best.steps, best.known),
        *_for_sums(),
    ]


def _for_sums() -> list[NamedMethod]:
    def family(name: str, title: str, setup: str, steps: Callable[..., Any], setting: Setting) -> Family:
        return Family(name, title, setup, setting.kind, steps, setting=setting)

    def with_dual(one: Family) -> list[Family]:
        return [one, dual_family(one, f"dual-{one.name}", f"Dual-{one.title}")]

    lasso, splitting = Sum(SmoothConvex(), Convex()), Sum(Cocoercive(1), Monotone())
    return [
        family("proximal-point", "proximal point", "DS", composite.proximal_point, Convex()),
        family("ista", "ISTA (proximal gradient)", "DS", composite.ista, lasso),
        *with_dual(family("fista", "FISTA", "DS", composite.fista, lasso)),
        *with_dual(family("pogm", "POGM", "DS", composite.pogm, lasso)),
        *with_dual(family("optista", "OptISTA", "DS", composite.optista, lasso)),
        *with_dual(family("prox-item", "Prox-ITEM", "DD", composite.prox_item, lasso)),
        family("forward-backward", "forward–backward", "DG", composite.ista, splitting),
        family("douglas-rachford", "Douglas–Rachford", "DG", composite.douglas_rachford, Sum(Monotone(), Monotone())),
        *with_dual(family("feg", "FEG", "DG", composite.feg, LipschitzMonotone())),
    ]


@hookimpl
def hduality_oracles() -> list[OracleClass]:
    return [*ORACLES]
