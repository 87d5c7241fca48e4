"""Gathers what the recall model gives for a sample."""

from dataclasses import replace

import numpy as np

from durata.core.result import Estimate, Fit, Note, Test
from durata.core.samples import Recalled
from durata.estimators.common.exact_median import exact_survival, with_calendar
from durata.estimators.common.references import RAO_SCOTT
from durata.estimators.recalled.recall import curves, status, wording
from durata.estimators.recalled.recall.checking import check_against_status
from durata.estimators.recalled.recall.fitting import DOUBT
from durata.estimators.recalled.recall.medians import medians
from durata.estimators.recalled.recall.options import Options
from durata.estimators.recalled.recall.solving import solve


def fit(sample: Recalled, options: Options) -> Fit:
    scale, verdict, age_notes = solve(sample, options)
    whole, solution = scale.sample, verdict.chosen
    design = whole.design
    covariance = solution.covariance(design, DOUBT)
    in_units = curves.true_curves(solution, covariance, design)
    survival, density, hazard = scale.curves(*in_units)
    edges = scale.edges(len(in_units[0].time))
    median, exact = medians(verdict, edges, in_units[0], survival, design)
    reported, fitted, true = curves.histograms(whole, solution)
    heaped = curves.heaped_share(solution, true.estimate, covariance, design)
    estimates = [
        survival,
        density,
        hazard,
        median,
        with_calendar(exact, sample),
        scale.timed(heaped),
    ]
    details = [*map(scale.timed, (reported, fitted, true)), exact_survival(edges, in_units[0])]
    notes = [*age_notes, *wording.sample_notes(sample, scale), *wording.norm_notes(whole, verdict)]
    spikes, agreement = Test(verdict.test.name), Test(status.NAME)
    if cells := status.status_cells(whole, solution):
        spikes = verdict.test
        if solution.model.norms:
            estimates.append(scale.timed(curves.spike_sizes(verdict, design)))
        agreement, said = check_against_status(sample, options, scale, verdict)
        notes += said
        by_status = status.status_survival(cells, (survival.time + 1) / scale.length - 1)
        details.append(replace(by_status, time=survival.time))
        notes += wording.status_notes(sample, agreement, details[-1], survival)
    if np.isnan(median.estimate):
        notes.append(Note("blank", "The curve never falls to one half, so there is no median."))
    return Fit(
        tuple(estimates),
        (spikes, agreement),
        tuple(notes),
        (*details, Estimate("working_unit", scale.length)),
        wording.description(sample, scale, verdict),
        wording.REFERENCES + (RAO_SCOTT,) * bool(np.isfinite(spikes.p_value)),
    )
