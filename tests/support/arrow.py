"""Readings as the service takes them in bulk."""

import pyarrow as pa


def arrow_stream(columns):
    """The bytes of an Arrow stream, from a table or from a dict of columns."""
    table, sink = pa.table(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()
