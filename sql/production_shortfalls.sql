-- One row per month in which a plant made less than the 99% interval of its own behaviour allows.
-- facility_id: The facility's id in the fleet file
-- month: First day of the month
-- expected_mwh: What the plant usually makes of this release and level [MWh]
-- actual_mwh: What it made [MWh]
-- expected_low_mwh: Lower end of the 99% interval [MWh]
-- expected_high_mwh: Upper end of the 99% interval [MWh]
-- shortfall_mwh: Expected less actual [MWh]
-- shortfall_percent: The shortfall as a share of the expected energy [%]
-- cause: lasting_loss of efficiency; bypassed_turbines, by the recorded turbine flow; or unexplained
-- spill_m3s: Mean release past the turbines; high in a flood, when the model is least sure [m3/s]
SELECT
    facility_id,
    month,
    expected_mwh,
    energy_mwh AS actual_mwh,
    expected_low_mwh,
    expected_high_mwh,
    expected_mwh - energy_mwh AS shortfall_mwh,
    100 * (expected_mwh - energy_mwh) / nullif(expected_mwh, 0) AS shortfall_percent,
    shortfall_cause AS cause,
    spill_m3s
FROM production_months
WHERE shortfall_cause IS NOT NULL
