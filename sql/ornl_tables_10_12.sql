-- One row per facility and term of the response to inflow: the ORNL study's Tables 10 and 12.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- operating_class: Our class, by which the study parts the two tables
-- term: omega or delta, and its order
-- parameter_estimate: The estimate. The study leaves omega0 out, and prints the later omegas divided by it
-- se: Its standard error
-- t_ratio: The estimate over its standard error
-- p_value: Two-sided probability of so large a ratio if the term were zero
SELECT
    facility_id,
    name AS facility,
    operating_class,
    term,
    estimate AS parameter_estimate,
    std_error AS se,
    t_ratio,
    p_value
FROM transfer_coefficients JOIN facilities USING (facility_id) LEFT JOIN signatures USING (facility_id)
WHERE model = 'daily' AND input = 'inflow'
ORDER BY operating_class DESC, facility_id, term LIKE 'delta%', lag
