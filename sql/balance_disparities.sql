-- One row per month in which the lake's level moved outside the 99% interval of its water balance.
-- facility_id: The facility's id in the fleet file
-- month: First day of the month
-- expected_change_m: Change in level by the physical balance [m]
-- actual_change_m: Change in level as recorded [m]
-- expected_low_m: Lower end of the 99% interval [m]
-- expected_high_m: Upper end of the 99% interval [m]
-- shortfall_m: Expected less actual; negative where the lake gained water that the records do not explain [m]
-- shortfall_m3: The same, as a volume [m3]
SELECT
    facility_id,
    month,
    expected_change_m,
    actual_change_m,
    expected_low_m,
    expected_high_m,
    expected_change_m - actual_change_m AS shortfall_m,
    (expected_change_m - actual_change_m) * area_km2 * 1e6 AS shortfall_m3
FROM head_months
WHERE actual_change_m NOT BETWEEN expected_low_m AND expected_high_m
