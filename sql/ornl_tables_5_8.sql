-- One row per facility: the ORNL study's Tables 5 and 8, the seasonal ARIMA model that prewhitens the inflow.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- operating_class: Our class, by which the study parts the two tables
-- sarima_fit: The model with the lowest AIC, as (p,d,q)(P,D,Q)[period]
-- equation: That model written out, as the study prints it; the whitening filter is its inverse
-- aic: Akaike's criterion, counting the variance
SELECT facility_id, name AS facility, operating_class, arima AS sarima_fit, equation, aic
FROM transfer_prewhitening JOIN facilities USING (facility_id) LEFT JOIN signatures USING (facility_id)
WHERE model = 'daily' AND input = 'inflow' AND chosen
ORDER BY operating_class DESC, facility_id
