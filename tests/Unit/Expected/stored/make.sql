-- Writes the Parquet files. Run it with DuckDB 1.5 in this folder.
CREATE TABLE survey AS SELECT
    i::INTEGER AS id,
    [1.5, -2.25, 1e10, 0.1, NULL, 3, 1 / 3, 0][i]::DOUBLE AS income,
    [0, 1, 1, 0, 1, 0, NULL, 1][i]::BOOLEAN AS smoker,
    ['Zürich', 'Malmö', NULL, 'Zürich', 'Oslo', 'Oslo', 'Malmö', 'Oslo'][i] AS town,
    ['2020-02-29', '1959-12-31', NULL, '1970-01-01', '2024-12-01', '1999-01-02', '2000-03-04', '2001-05-06'][i]::DATE AS seen,
    TIMESTAMP '2020-02-29 13:14:14' + to_seconds(i) AS moment,
    (i / 4)::DECIMAL(9, 2) AS price,
    (i / 4)::DECIMAL(30, 2) AS wide,
    (i / 4)::FLOAT AS single,
    (-i)::TINYINT AS tiny,
    (4000000000 + i)::UINTEGER AS unsigned,
    9007199254740992 + i AS key,
    TIME '12:00:00' AS clock,
    [i, i] AS pair,
    {'a': i} AS record
FROM range(1, 9) AS numbers(i);
COPY survey TO 'snappy.parquet';
COPY survey TO 'zstd.parquet' (COMPRESSION zstd, PARQUET_VERSION v2);
COPY (SELECT (i * 2654435761 % 4000000000 - 2000000000)::INTEGER AS wide, (i * 7)::INTEGER AS narrow FROM range(40) AS numbers(i))
    TO 'deltas.parquet' (PARQUET_VERSION v2);
COPY (SELECT i, nullif(i % 3, 0) AS rest FROM range(5000) AS numbers(i)) TO 'groups.parquet' (ROW_GROUP_SIZE 2048, COMPRESSION gzip);
