-- One row per facility: the ORNL study's Tables 15 and 16, the relative importance of its own equation's terms.
-- A term that the equation lacks is null.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- operating_class: Our class, by which the study parts the two tables
-- inflow_t: Dominance share of today's inflow [%]
-- inflow_t_1: The same, of yesterday's inflow [%]
-- inflow_t_2: The same, of the inflow two days ago [%]
-- outflow_t_1: The same, of yesterday's outflow [%]
-- outflow_t_2: The same, of the outflow two days ago [%]
-- longer_lags: The same, of all terms further back, for which the study has no column [%]
SELECT
    facility_id,
    name AS facility,
    operating_class,
    max(percent) FILTER (predictor = 'inflow_lag0') AS inflow_t,
    max(percent) FILTER (predictor = 'inflow_lag1') AS inflow_t_1,
    max(percent) FILTER (predictor = 'inflow_lag2') AS inflow_t_2,
    max(percent) FILTER (predictor = 'outflow_lag1') AS outflow_t_1,
    max(percent) FILTER (predictor = 'outflow_lag2') AS outflow_t_2,
    sum(percent ORDER BY predictor) FILTER (NOT regexp_matches(predictor, '_lag[012]$')) AS longer_lags
FROM dominance JOIN facilities USING (facility_id) LEFT JOIN signatures USING (facility_id)
WHERE model = 'daily'
GROUP BY ALL
ORDER BY operating_class DESC, facility_id
