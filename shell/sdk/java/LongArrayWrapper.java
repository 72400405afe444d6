package gql.pie;

import java.util.Arrays;

/** One long for each vertex of a range, or for each number below a size. */
public final class LongArrayWrapper {
    private final int begin;
    private final long[] data;

    public LongArrayWrapper(int size, long initial) { this(new VertexRange<>(0, size), initial); }

    public LongArrayWrapper(VertexRange<Long> vertices, long initial) {
        begin = vertices.begin;
        data = new long[vertices.end - begin];
        set(initial);
    }

    public long get(long index) { return data[(int) index - begin]; }

    public long get(Vertex<Long> vertex) { return data[vertex.index - begin]; }

    public void set(long index, long value) { data[(int) index - begin] = value; }

    public void set(Vertex<Long> vertex, long value) { data[vertex.index - begin] = value; }

    public void set(long value) { Arrays.fill(data, value); }

    public int getSize() { return data.length; }
}
