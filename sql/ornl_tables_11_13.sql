-- One row per facility: the ORNL study's Tables 11 and 13, outflow in terms of inflow and its own past.
-- facility_id: The facility's id in the fleet file
-- facility: Its name
-- operating_class: Our class, by which the study parts the two tables
-- inflow_outflow_relationship: The daily model without its noise and constant; Y is outflow and X inflow
SELECT
    facility_id,
    name AS facility,
    operating_class,
    replace(replace(reduced_equation, 'outflow', 'Y'), 'inflow', 'X') AS inflow_outflow_relationship
FROM transfer_functions JOIN facilities USING (facility_id) LEFT JOIN signatures USING (facility_id)
WHERE model = 'daily'
ORDER BY operating_class DESC, facility_id
