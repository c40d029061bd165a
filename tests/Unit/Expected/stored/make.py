"""Writes the Parquet files that carry Arrow's and pandas' metadata. Run it with pyarrow and pandas in this folder."""
import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

midnights = [dt.datetime(2024, month, 5) for month in (1, 4, 7, 10)]
columns = {
    "y": [1.0, 3.0, 2.0, 6.0],
    "flag": [True, None, False, True],
    "site": ["Zürich-A", "Zürich-B", "Zürs", None],
    "bytes": [b"low", b"high", None, b"low"],
    "old": ["Malmö".encode("latin-1"), b"Oslo", b"Oslo", b"Oslo"],
    "half": pa.array(np.array([0.5, -99.9, 2, 3], "float16")),
    "single": pa.array([0.1, -99.9, 999999999.0, 1 / 3], pa.float32()),
    "narrow": pa.array([Decimal("0.1"), Decimal("-2.5"), None, Decimal(0)], pa.decimal32(5, 1)),
    "fine": pa.array([Decimal("104.1"), Decimal("-0.3"), None, Decimal(0)], pa.decimal128(38, 30)),
    "huge": pa.array([Decimal(10**50 + k) for k in range(4)], pa.decimal256(60, 2)),
    "dose": pd.Categorical(["high", "none", "low", "none"], ["none", "low", "unused", "high"], ordered=True),
    "arm": pd.Categorical(["b", "a", "b", None], ["b", "a"]),
    "stay": pa.array([dt.timedelta(days=4), dt.timedelta(seconds=1.5), None, dt.timedelta(0)], pa.duration("ns")),
    "berlin": pd.DatetimeIndex(midnights).tz_localize("Europe/Berlin"),
    "offset": pd.DatetimeIndex(midnights).tz_localize("-05:30"),
    "nowhere": pa.array([0, 1, 2, 3], pa.timestamp("ms", "Atlantis/Harbour")),
    "key": pa.array([uuid.UUID(int=k).bytes for k in range(1, 5)], pa.uuid()),
    "nothing": pa.nulls(4),
}
pq.write_table(
    pa.table(columns),
    "arrow.parquet",
    data_page_version="2.0",
    row_group_size=3,
    write_statistics=False,
    use_dictionary=["dose", "arm"],
    column_encoding={"flag": "RLE", "site": "DELTA_BYTE_ARRAY", "berlin": "BYTE_STREAM_SPLIT"},
)

pq.write_table(
    pa.table({"end": [dt.datetime(9999, 12, 31), dt.datetime(2024, 1, 5)]}),
    "spark.parquet",
    use_deprecated_int96_timestamps=True,
    store_schema=False,
)

frame = pd.DataFrame({"y": [1.0, 3, 2, 6], "x": [1.5, 2.5, 4.5, 7.5]})
pq.write_table(pa.table(frame.assign(z=12345.0)), "checksums.parquet", compression="none", write_page_checksum=True)
frame.set_axis(pd.MultiIndex.from_arrays([[7, 7, 9, 9], [5, 1, 8, 2]], names=["firm", None])).to_parquet("index.parquet")
frame.set_axis(pd.RangeIndex(2000, 2008, 2, name="year")).to_parquet("range.parquet")

grades = pd.DataFrame(
    {
        "x": [1.0, 4, 2, 3, 6, 5],
        "kept": pd.Categorical(["mid", "low", "high"] * 2, ["low", "mid", "high"], ordered=True),
        "number": pd.Categorical([10, 30, 20] * 2, [30, 10, 20], ordered=True),
    }
)
ordered = pa.table(grades.assign(plain=grades.kept))
pq.write_table(ordered, "ordered.parquet", use_dictionary=["kept", "number"])
with pq.ParquetWriter("no-schema.parquet", ordered.schema, use_dictionary=["kept", "number"], store_schema=False) as writer:
    writer.write_table(ordered)
    writer.add_key_value_metadata(ordered.schema.metadata)
