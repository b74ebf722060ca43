-- One row per facility: its column of the Missouri study's Table 4-1, the correlation of power with level times release.
-- facility_id: The facility's id in the fleet file
-- plant: Its name, which heads the column in the study
-- correlation_coefficient: r over the Januaries, the month for which the study prints its code
-- januaries: Months behind that figure
-- all_months_coefficient: r over all months
-- months: Months behind that figure
SELECT
    facility_id,
    any_value(name) AS plant,
    max(r) FILTER (month = 1) AS correlation_coefficient,
    max(n) FILTER (month = 1) AS januaries,
    max(r) FILTER (month IS NULL) AS all_months_coefficient,
    max(n) FILTER (month IS NULL) AS months
FROM production_regressions JOIN facilities USING (facility_id)
WHERE model = 'study'
GROUP BY facility_id
