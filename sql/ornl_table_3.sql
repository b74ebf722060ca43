-- One row per gauged facility and inflow method: the ORNL study's Table 3, inflow against the upstream gauges.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- gages_used: Ids of the gauges that were summed
-- type_of_inflow_data: raw is the study's water balance, and butterworth its proposed method
-- r: Pearson correlation of the daily inflow with the summed gauges
-- improvement_in_correlation: r less that of the raw inflow; null for the raw inflow itself
-- n: Days behind r
WITH gauges AS (
    SELECT facility_id, string_agg(DISTINCT gauge_id, ', ' ORDER BY gauge_id) AS ids FROM gauge_flows GROUP BY ALL
)
SELECT
    facility_id,
    name AS facility,
    gauges.ids AS gages_used,
    method AS type_of_inflow_data,
    r,
    CASE WHEN method <> 'raw' THEN r - max(r) FILTER (method = 'raw') OVER (PARTITION BY facility_id) END
        AS improvement_in_correlation,
    n
FROM inflow_validation JOIN facilities USING (facility_id) JOIN gauges USING (facility_id)
WHERE r IS NOT NULL
ORDER BY facility_id, method <> 'raw', method
