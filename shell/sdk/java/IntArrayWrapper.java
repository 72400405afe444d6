package gql.pie;

import java.util.Arrays;

/** One int for each vertex of a range, or for each number below a size. */
public final class IntArrayWrapper {
    private final int begin;
    private final int[] data;

    public IntArrayWrapper(int size, int initial) { this(new VertexRange<>(0, size), initial); }

    public IntArrayWrapper(VertexRange<Long> vertices, int initial) {
        begin = vertices.begin;
        data = new int[vertices.end - begin];
        set(initial);
    }

    public int get(long index) { return data[(int) index - begin]; }

    public int get(Vertex<Long> vertex) { return data[vertex.index - begin]; }

    public void set(long index, int value) { data[(int) index - begin] = value; }

    public void set(Vertex<Long> vertex, int value) { data[vertex.index - begin] = value; }

    public void set(int value) { Arrays.fill(data, value); }

    public int getSize() { return data.length; }
}
