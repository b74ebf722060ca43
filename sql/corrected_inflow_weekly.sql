-- One row per facility and week, Monday to Sunday, that has an inflow.
-- facility_id: The facility's id in the fleet file
-- week: The week's Monday
-- inflow_m3s: Mean inflow [m3/s]
-- raw_inflow_m3s: Mean inflow, unsmoothed and uncorrected [m3/s]
-- outflow_m3s: Mean total release on the same days [m3/s]
-- method: The methods behind the week's inflow, comma-separated
-- days: Days with an inflow, over which the means are taken; fewer than 7 in an incomplete week
-- loss_m3s: Mean lasting loss; inflow_m3s less this is the net inflow [m3/s]
SELECT
    facility_id,
    CAST(date_trunc('week', date) AS DATE) AS week,
    avg(inflow_m3s) AS inflow_m3s,
    avg(raw_inflow_m3s) AS raw_inflow_m3s,
    avg(outflow_m3s) AS outflow_m3s,
    string_agg(DISTINCT method, ',' ORDER BY method) AS method,
    count(*) AS days,
    avg(loss_m3s) AS loss_m3s
FROM corrected_inflow
WHERE inflow_m3s IS NOT NULL
GROUP BY facility_id, week
