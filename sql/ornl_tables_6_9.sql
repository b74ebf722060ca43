-- One row per facility: the ORNL study's Tables 6 and 9, the identified transfer-function model with its noise.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- operating_class: Our class, by which the study parts the two tables
-- r_s_b: Orders of the denominator and the numerator, and the delay in days
-- tfn_model: The model; B steps back a day, a is white noise, and flows are in m3/s
SELECT facility_id, name AS facility, operating_class, format('({},{},{})', r, s, b) AS r_s_b, equation AS tfn_model
FROM transfer_functions JOIN facilities USING (facility_id) LEFT JOIN signatures USING (facility_id)
WHERE model = 'daily'
ORDER BY operating_class DESC, facility_id
