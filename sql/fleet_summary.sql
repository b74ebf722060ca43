-- One row per facility: its headline results, and whether they need a look.
-- facility_id: The facility's id in the fleet file
-- name: Its name
-- label: The owner's own class
-- operating_class: Our class, from the records
-- leading_predictor: The term with the largest share of R² in the daily model
-- equation: The daily model's reduced inflow-outflow equation
-- gain: Lasting change in release for a lasting unit change in inflow; null if withheld
-- adequate: Whether the daily model passed its diagnostic checks
-- inflow_method: How the inflow was obtained
-- gauge_r: Correlation of the daily inflow with the summed gauges
-- production_r: The Missouri study's correlation of power with level times flow, all months
-- production_cv_r2: Leave-one-year-out R² of the physical production model
-- head_r: The Missouri study's correlation of actual with theoretical change in level, all months
-- warnings: Expectations that were not met, notes aside
-- failed: Whether an analysis failed in the last run
-- stale: Whether a result is older than its inputs, or an agency could not be reached
-- simulated: Whether its records are made up
-- withheld: Its rows in the view withheld
SELECT
    facility_id,
    facilities.name,
    facilities.label,
    signatures.operating_class,
    leader.predictor AS leading_predictor,
    daily.reduced_equation AS equation,
    daily.gain,
    daily.adequate,
    inflow.method AS inflow_method,
    inflow.r AS gauge_r,
    production.study_r AS production_r,
    production.physical_cv_r2 AS production_cv_r2,
    head.r AS head_r,
    coalesce(quality.warnings, 0) AS warnings,
    coalesce(status.failed, false) AS failed,
    coalesce(status.stale, false) AS stale,
    facilities.simulated,
    coalesce(unsupported.figures, 0) AS withheld
FROM facilities
LEFT JOIN signatures USING (facility_id)
LEFT JOIN (SELECT * FROM dominance WHERE model = 'daily' AND rank = 1) AS leader USING (facility_id)
LEFT JOIN (SELECT * FROM transfer_functions WHERE model = 'daily') AS daily USING (facility_id)
LEFT JOIN (SELECT * FROM inflow_validation WHERE selected) AS inflow USING (facility_id)
LEFT JOIN (
    SELECT
        facility_id,
        max(r) FILTER (model = 'study') AS study_r,
        max(cv_r2) FILTER (model = 'physical') AS physical_cv_r2
    FROM production_regressions WHERE month IS NULL GROUP BY ALL
) AS production USING (facility_id)
LEFT JOIN (SELECT * FROM head_regressions WHERE model = 'study' AND month IS NULL) AS head USING (facility_id)
LEFT JOIN (
    SELECT facility_id, count(*) AS warnings FROM data_quality WHERE NOT success AND severity <> 'note' GROUP BY ALL
) AS quality USING (facility_id)
LEFT JOIN (SELECT facility_id, count(*) AS figures FROM withheld GROUP BY ALL) AS unsupported USING (facility_id)
LEFT JOIN (
    SELECT facility_id, bool_or(status = 'failed') AS failed, bool_or(stale) AS stale FROM analysis_status GROUP BY ALL
) AS status USING (facility_id)
ORDER BY facility_id
