-- One row per facility and each of the five plants whose signatures are nearest to its own.
-- facility_id: The facility's id in the fleet file
-- rank: 1 for the most similar plant
-- similar_facility_id: That plant's id
-- distance: How unlike the two are; 1 is tenfold storage, or 25 points of inflow share or of weekly cycling
WITH placed AS MATERIALIZED (
    -- The scales are fixed, so that adding a plant never changes the distance between two others.
    SELECT
        facility_id,
        row_number() OVER (ORDER BY facility_id) AS place,
        log10(1 + storage_days) AS storage,
        inflow_lag0_percent / 25 AS inflow_today,
        (inflow_lag1_percent + inflow_lag2_percent) / 25 AS inflow_past,
        -- A cycle that is withheld as chance counts as none.
        coalesce(weekly_cycling_percent, 0) / 25 AS cycling
    FROM signatures
    WHERE storage_days + inflow_lag0_percent IS NOT NULL
),
pairs AS (
    SELECT
        own.facility_id,
        other.place,
        own.storage - other.storage AS a,
        own.inflow_today - other.inflow_today AS b,
        own.inflow_past - other.inflow_past AS c,
        own.cycling - other.cycling AS d
    FROM placed AS own JOIN placed AS other ON own.place <> other.place
),
nearest AS (
    -- The distance in millionths, followed by six digits of place. One integer sorts several times faster
    -- than a pair of values, and breaks ties the same way on every run.
    SELECT facility_id, min((1e6 * sqrt(a * a + b * b + c * c + d * d))::BIGINT * 1000000 + place, 5) AS codes
    FROM pairs
    GROUP BY facility_id
),
ranked AS (
    SELECT facility_id, generate_subscripts(codes, 1) AS rank, unnest(codes) AS code FROM nearest
)
SELECT ranked.facility_id, rank, placed.facility_id AS similar_facility_id, code // 1000000 / 1e6 AS distance
FROM ranked JOIN placed ON placed.place = code % 1000000
